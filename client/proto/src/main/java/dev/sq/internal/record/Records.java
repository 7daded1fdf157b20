package dev.sq.internal.record;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.OptionalLong;

/**
 * A range of offsets, and the valid units of one format that cover it. In format 2 the range may begin or end inside a batch.
 *
 * @param bytes never changed, neither its content nor its position
 * @param endOffset one past the last offset, and where a reader goes on
 */
public record Records(SegmentFormat format, ByteBuffer bytes, long firstOffset, long endOffset) {
    public static Records none(long offset) {
        return new Records(SegmentFormat.V1, ByteBuffer.allocate(0), offset, offset);
    }

    /** Checks bytes from outside this process, whose first unit should begin at {@code firstOffset}. */
    public static Records check(SegmentFormat format, ByteBuffer bytes, long firstOffset) throws IOException {
        BatchCursor unit = format.batches(bytes);
        long offset = firstOffset;
        for (int position = 0; position < bytes.remaining(); position += unit.size()) {
            BatchCursor.Check check = unit.moveTo(position);
            if (check != BatchCursor.Check.VALID) {
                throw new IOException("at offset " + offset + ", " + check.description());
            }
            if (unit.firstOffset() != offset) {
                throw new IOException("found offset " + unit.firstOffset() + " in place of " + offset);
            }
            offset = unit.endOffset();
        }
        return new Records(format, bytes.slice(), firstOffset, offset);
    }

    /** The same for the answer to a read from {@code offset}, which may lie anywhere in the first unit. */
    public static Records checkFrom(SegmentFormat format, ByteBuffer bytes, long offset) throws IOException {
        if (format == SegmentFormat.V1 || bytes.remaining() < format.minBytes()) {
            return check(format, bytes, offset);
        }
        Records whole = check(format, bytes, format.firstOffsetAt(bytes, bytes.position()));
        BatchCursor first = whole.batches();
        if (!first.next() || offset < first.firstOffset() || offset >= first.endOffset()) {
            throw new IOException("found offset " + whole.firstOffset + " in place of " + offset);
        }
        return new Records(format, whole.bytes, offset, whole.endOffset);
    }

    /** Walks every unit in the bytes. */
    public BatchCursor batches() {
        return format.batches(bytes);
    }

    /** Walks the messages in the range. What it gives stays valid. */
    public RecordCursor cursor() {
        return format == SegmentFormat.V1
                ? new Format1Cursor(bytes)
                : cursor(Decompressor.fresh(BatchLayout.MAX_BYTES));
    }

    public RecordCursor cursor(Decompressor decompressor) {
        return format == SegmentFormat.V1
                ? new Format1Cursor(bytes)
                : new Format2Records(bytes, firstOffset, endOffset, decompressor);
    }

    public int sizeBytes() {
        return bytes.remaining();
    }

    /** Whether the range is empty. One that is not may still hold no message. */
    public boolean isEmpty() {
        return firstOffset == endOffset;
    }

    /** Narrows the range to what lies from {@code from} up to, but not including, {@code to}. */
    public Records between(long from, long to) {
        long first = Math.min(Math.max(from, firstOffset), endOffset);
        long end = Math.min(Math.max(to, first), endOffset);
        if (first == firstOffset && end == endOffset) {
            return this;
        }
        int start = 0;
        int stop = first == end ? 0 : sizeBytes();
        for (BatchCursor unit = batches(); first < end && unit.next(); ) {
            if (unit.endOffset() <= first) {
                start = unit.position() + unit.size();
            } else if (end == endOffset) {
                break;
            } else if (unit.firstOffset() >= end) {
                stop = unit.position();
                break;
            }
        }
        return new Records(format, bytes.slice(bytes.position() + start, stop - start), first, end);
    }

    /** Widens the range to all that the bytes cover. */
    public Records whole() {
        if (format == SegmentFormat.V1 || isEmpty()) {
            return this;
        }
        long end = endOffset;
        for (BatchCursor unit = batches(); unit.next(); ) {
            end = unit.endOffset();
        }
        return new Records(format, bytes, format.firstOffsetAt(bytes, bytes.position()), end);
    }

    /** Keeps the first unit, and as many more as fit in {@code maxBytes}. */
    public Records limit(int maxBytes) {
        for (BatchCursor unit = batches(); sizeBytes() > maxBytes && unit.next(); ) {
            if (unit.position() > 0 && unit.position() + unit.size() > maxBytes) {
                return new Records(
                        format, bytes.slice(bytes.position(), unit.position()), firstOffset, unit.firstOffset());
            }
        }
        return this;
    }

    /** Returns the offset of the first message with a timestamp at or after {@code millis}. It may decompress. */
    public OptionalLong firstAtOrAfter(long millis) throws IOException {
        for (BatchCursor unit = batches(); unit.next(); ) {
            if (unit.maxTimestampMillis() < millis) {
                continue;
            }
            try {
                for (RecordCursor record =
                                unit.records().between(firstOffset, endOffset).cursor();
                        record.next(); ) {
                    if (record.timestampMillis() >= millis) {
                        return OptionalLong.of(record.offset());
                    }
                }
            } catch (UncheckedIOException invalid) {
                throw new IOException(invalid.getMessage(), invalid);
            }
        }
        return OptionalLong.empty();
    }
}
