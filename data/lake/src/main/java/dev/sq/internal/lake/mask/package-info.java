/** The lake's key, and all that is made with it: hashes, tokens and encrypted values. */
@NullMarked
package dev.sq.internal.lake.mask;

import org.jspecify.annotations.NullMarked;
