/** Brings a lost cluster back from its data folders or its object store. It works on a folder that no node runs on. */
@NullMarked
package dev.sq.internal.backup;

import org.jspecify.annotations.NullMarked;
