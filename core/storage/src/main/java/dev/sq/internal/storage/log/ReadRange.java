package dev.sq.internal.storage.log;

import java.nio.ByteBuffer;

/**
 * What to read. A read gives at least one record, however large, and stops at the end of a segment.
 *
 * @param endOffset nothing at or after this
 * @param wholeBatches whether to go past {@code maxBytes} until a batch ends
 * @param scratch memory that the read may use for its result, whatever it holds now
 */
public record ReadRange(long offset, long endOffset, int maxBytes, boolean wholeBatches, ByteBuffer scratch) {
    public ReadRange(long offset, long endOffset, int maxBytes, boolean wholeBatches) {
        this(offset, endOffset, maxBytes, wholeBatches, ByteBuffer.allocate(0));
    }

    public static ReadRange of(long offset, long endOffset, int maxBytes) {
        return new ReadRange(offset, endOffset, maxBytes, false);
    }
}
