/** The real network between nodes. It implements the core's {@code Network}, and nothing that is simulated uses it. */
@NullMarked
package dev.sq.internal.transport;

import org.jspecify.annotations.NullMarked;
