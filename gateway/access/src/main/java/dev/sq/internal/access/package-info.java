/** Who calls, and what they may do. Every gateway asks here. It reaches the cluster only as a client. */
@NullMarked
package dev.sq.internal.access;

import org.jspecify.annotations.NullMarked;
