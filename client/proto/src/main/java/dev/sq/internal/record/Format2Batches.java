package dev.sq.internal.record;

import static dev.sq.internal.record.BatchLayout.ATTRIBUTES_AT;
import static dev.sq.internal.record.BatchLayout.COUNT_AT;
import static dev.sq.internal.record.BatchLayout.CRC_AT;
import static dev.sq.internal.record.BatchLayout.FIRST_TIMESTAMP_AT;
import static dev.sq.internal.record.BatchLayout.HEADER_BYTES;
import static dev.sq.internal.record.BatchLayout.LAST_OFFSET_DELTA_AT;
import static dev.sq.internal.record.BatchLayout.LEADER_EPOCH_AT;
import static dev.sq.internal.record.BatchLayout.MAGIC_AT;
import static dev.sq.internal.record.BatchLayout.MAX_TIMESTAMP_AT;

import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Walks the batches of format 2 by their headers. */
final class Format2Batches implements BatchCursor {
    private final ByteBuffer bytes;
    private final int limit;
    private int start;
    private int size;

    Format2Batches(ByteBuffer buffer) {
        bytes = buffer.slice();
        limit = bytes.limit();
    }

    @Override
    public boolean next() {
        if (start + size == limit) {
            return false;
        }
        start += size;
        size = (int) BatchLayout.sizeAt(bytes, start);
        if (size < HEADER_BYTES || size > limit - start) {
            throw new IllegalStateException("in bytes that were checked, a batch's length is impossible");
        }
        return true;
    }

    @Override
    public Check moveTo(int at) {
        if (limit - at < HEADER_BYTES) {
            return Check.INCOMPLETE;
        }
        long claimed = BatchLayout.sizeAt(bytes, at);
        if (claimed < HEADER_BYTES || claimed > BatchLayout.MAX_BYTES) {
            return Check.BAD_LENGTH;
        }
        if (bytes.get(at + MAGIC_AT) != BatchLayout.MAGIC || bytes.getInt(at + LEADER_EPOCH_AT) != BatchLayout.NONE) {
            return Check.BAD_HEADER;
        }
        start = at;
        size = (int) claimed;
        if (size > limit - start) {
            return Check.INCOMPLETE;
        }
        if (bytes.getInt(start + CRC_AT) != BatchLayout.checksum(bytes, start, size)) {
            return Check.BAD_CRC;
        }
        return BatchLayout.checkFields(bytes, start);
    }

    @Override
    public int position() {
        return start;
    }

    @Override
    public int size() {
        return size;
    }

    @Override
    public long firstOffset() {
        return bytes.getLong(start);
    }

    @Override
    public long endOffset() {
        return firstOffset() + batchCount();
    }

    @Override
    public long maxTimestampMillis() {
        return bytes.getLong(start + MAX_TIMESTAMP_AT);
    }

    @Override
    public boolean endsBatch() {
        return true;
    }

    @Override
    public @Nullable ProducerStamp producer() {
        return BatchLayout.producer(bytes, start);
    }

    @Override
    public int batchCount() {
        return bytes.getInt(start + LAST_OFFSET_DELTA_AT) + 1;
    }

    @Override
    public Codec codec() {
        return Codec.of(attributes() & BatchLayout.CODEC_MASK);
    }

    int attributes() {
        return bytes.getShort(start + ATTRIBUTES_AT);
    }

    @Override
    public int recordCount() {
        return bytes.getInt(start + COUNT_AT);
    }

    @Override
    public boolean mayHoldDeadLetters() {
        return (attributes() & BatchLayout.DEAD_LETTERS) != 0;
    }

    @Override
    public Records records() {
        return new Records(SegmentFormat.V2, bytes.slice(start, size), firstOffset(), endOffset());
    }

    long firstTimestampMillis() {
        return bytes.getLong(start + FIRST_TIMESTAMP_AT);
    }

    /** The records as they are stored, in an array. */
    ByteBuffer body() {
        ByteBuffer body = bytes.slice(start + HEADER_BYTES, size - HEADER_BYTES);
        return body.hasArray()
                ? body
                : ByteBuffer.allocate(body.limit()).put(body).flip();
    }
}
