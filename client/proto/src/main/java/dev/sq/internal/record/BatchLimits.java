package dev.sq.internal.record;

import dev.sq.internal.protocol.Protocol;
import java.util.Optional;

/**
 * What a node accepts in one batch.
 *
 * @param maxMessageBytes for a message's key, value and headers together
 */
public record BatchLimits(int maxMessageBytes, int maxMessages) {
    /** Says which limit a message passes as the batch's {@code number}th, counting from 0. */
    public Optional<String> excess(int number, long sizeBytes, int headers) {
        if (number >= maxMessages) {
            return Optional.of("a batch holds at most " + maxMessages + " messages");
        }
        if (sizeBytes > maxMessageBytes) {
            return Optional.of("a message has " + sizeBytes + " bytes, and the limit is " + maxMessageBytes
                    + " (SQ_MAX_MESSAGE_BYTES)");
        }
        if (headers > Protocol.MAX_HEADERS) {
            return Optional.of("a message has at most " + Protocol.MAX_HEADERS + " headers");
        }
        return Optional.empty();
    }
}
