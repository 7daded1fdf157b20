/** Translates the Kafka protocol to the broker's API. Bytes are handled on Netty's threads, and calls on the event loop. */
@NullMarked
package dev.sq.internal.kafka;

import org.jspecify.annotations.NullMarked;
