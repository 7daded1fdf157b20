/** Rules of the protocol that the node and the SDK must share. Not public API. */
@NullMarked
package dev.sq.internal.protocol;

import org.jspecify.annotations.NullMarked;
