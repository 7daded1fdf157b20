/** Machines that run on one thread from one seed, and fail on demand. Nothing here touches the real world. */
@NullMarked
package dev.sq.internal.io.sim;

import org.jspecify.annotations.NullMarked;
