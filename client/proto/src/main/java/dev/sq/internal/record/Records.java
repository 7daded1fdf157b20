package dev.sq.internal.record;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.OptionalLong;

/**
 * Valid records with consecutive offsets.
 *
 * @param bytes never changed, neither its content nor its position
 * @param endOffset one past the last record's offset
 */
public record Records(ByteBuffer bytes, long firstOffset, long endOffset) {
    public static Records none(long offset) {
        return new Records(ByteBuffer.allocate(0), offset, offset);
    }

    /** Checks bytes from outside this process, which should begin with the record at {@code firstOffset}. */
    public static Records check(ByteBuffer bytes, long firstOffset) throws IOException {
        RecordCursor record = new RecordCursor(bytes);
        long offset = firstOffset;
        for (int position = 0; position < bytes.remaining(); position += record.size(), offset++) {
            RecordCursor.Check check = record.moveTo(position);
            if (check != RecordCursor.Check.VALID) {
                throw new IOException("at offset " + offset + ", " + check.description());
            }
            if (record.offset() != offset) {
                throw new IOException("found offset " + record.offset() + " in place of " + offset);
            }
        }
        return new Records(bytes.slice(), firstOffset, offset);
    }

    public RecordCursor cursor() {
        return new RecordCursor(bytes);
    }

    public int sizeBytes() {
        return bytes.remaining();
    }

    public boolean isEmpty() {
        return firstOffset == endOffset;
    }

    /** Returns the records that lie from {@code from} up to, but not including, {@code to}. */
    public Records between(long from, long to) {
        long first = Math.min(Math.max(from, firstOffset), endOffset);
        long end = Math.min(Math.max(to, first), endOffset);
        int start = positionOf(first);
        return new Records(bytes.slice(bytes.position() + start, positionOf(end) - start), first, end);
    }

    /** Returns the offset of the first record with a timestamp at or after {@code millis}. */
    public OptionalLong firstAtOrAfter(long millis) {
        for (RecordCursor record = cursor(); record.next(); ) {
            if (record.timestampMillis() >= millis) {
                return OptionalLong.of(record.offset());
            }
        }
        return OptionalLong.empty();
    }

    private int positionOf(long offset) {
        if (offset < endOffset) {
            for (RecordCursor record = cursor(); record.next(); ) {
                if (record.offset() == offset) {
                    return record.position();
                }
            }
        }
        return sizeBytes();
    }
}
