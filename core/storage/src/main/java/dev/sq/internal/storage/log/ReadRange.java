package dev.sq.internal.storage.log;

/**
 * What to read. A read gives at least one record, however large, and stops at the end of a segment.
 *
 * @param endOffset nothing at or after this
 * @param wholeBatches whether to go past {@code maxBytes} until a batch ends
 */
public record ReadRange(long offset, long endOffset, int maxBytes, boolean wholeBatches) {
    public static ReadRange of(long offset, long endOffset, int maxBytes) {
        return new ReadRange(offset, endOffset, maxBytes, false);
    }
}
