/**
 * Messages as bytes: the record layout, and ways to build and read it without an object per message. The log stores it, and
 * the SDK receives it. No I/O, and not public API.
 */
@NullMarked
package dev.sq.internal.record;

import org.jspecify.annotations.NullMarked;
