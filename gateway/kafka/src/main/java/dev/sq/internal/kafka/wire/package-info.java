/** What every Kafka request needs: framing, bounded decoding, who sent it, and errors. */
@NullMarked
package dev.sq.internal.kafka.wire;

import org.jspecify.annotations.NullMarked;
