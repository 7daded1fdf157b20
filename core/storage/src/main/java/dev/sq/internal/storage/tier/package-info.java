/** The part of a log that lives in an object store: shipping segments there, reading them back, and deleting them. */
@NullMarked
package dev.sq.internal.storage.tier;

import org.jspecify.annotations.NullMarked;
