/** Leases in NATS JetStream. Only this package needs {@code io.nats:jnats}. */
@NullMarked
package dev.sq.leader.nats;

import org.jspecify.annotations.NullMarked;
