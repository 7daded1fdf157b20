/** Messages as bytes: the record layout, and ways to build and read it without an object per message. No I/O. */
@NullMarked
package dev.sq.internal.storage.record;

import org.jspecify.annotations.NullMarked;
