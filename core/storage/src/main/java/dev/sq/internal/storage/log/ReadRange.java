package dev.sq.internal.storage.log;

import java.nio.ByteBuffer;

/**
 * What to read. A read gives at least one record of format 1 or batch of format 2, however large, and stops at the end of a
 * segment. The bytes of a batch come whole, even if the range begins or ends inside it.
 *
 * @param endOffset nothing at or after this
 * @param wholeBatches whether to go past {@code maxBytes} until a batch ends
 * @param scratch memory that the read may use for its result, whatever it holds now. Only format 2 uses a direct buffer.
 */
public record ReadRange(long offset, long endOffset, int maxBytes, boolean wholeBatches, ByteBuffer scratch) {
    public ReadRange(long offset, long endOffset, int maxBytes, boolean wholeBatches) {
        this(offset, endOffset, maxBytes, wholeBatches, ByteBuffer.allocate(0));
    }

    public static ReadRange of(long offset, long endOffset, int maxBytes) {
        return new ReadRange(offset, endOffset, maxBytes, false);
    }
}
