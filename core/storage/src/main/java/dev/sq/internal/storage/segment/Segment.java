package dev.sq.internal.storage.segment;

/**
 * What is known of a segment without opening it.
 *
 * @param endOffset one past the last record's offset
 * @param sizeBytes uncompressed, with the header
 * @param bytesBefore the sizes of all earlier segments in the same catalog, so that any range's size is a subtraction
 * @param closedMillis the wall time at which it was closed, from which retention counts
 */
public record Segment(
        long baseOffset, long endOffset, long sizeBytes, long bytesBefore, long maxTimestampMillis, long closedMillis) {
    public long bytesThrough() {
        return bytesBefore + sizeBytes;
    }

    public boolean isEmpty() {
        return baseOffset == endOffset;
    }
}
