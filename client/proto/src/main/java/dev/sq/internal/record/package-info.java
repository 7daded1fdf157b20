/**
 * Messages as bytes: the two segment formats, and ways to build, check and read them without an object per message. The log
 * stores them, and clients send and receive them. No I/O, and not public API.
 */
@NullMarked
package dev.sq.internal.record;

import org.jspecify.annotations.NullMarked;
