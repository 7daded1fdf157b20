package dev.sq.internal.record;

import static dev.sq.internal.record.LittleEndian.getChar;
import static dev.sq.internal.record.LittleEndian.getInt;
import static dev.sq.internal.record.LittleEndian.getLong;
import static dev.sq.internal.record.RecordLayout.BATCH_CONTINUES;
import static dev.sq.internal.record.RecordLayout.EMPTY_KEY;
import static dev.sq.internal.record.RecordLayout.KEY_LENGTH_AT;
import static dev.sq.internal.record.RecordLayout.KNOWN_FLAGS;
import static dev.sq.internal.record.RecordLayout.LENGTH_AT;
import static dev.sq.internal.record.RecordLayout.MAX_BYTES;
import static dev.sq.internal.record.RecordLayout.MIN_BYTES;
import static dev.sq.internal.record.RecordLayout.NULL_HEADERS;
import static dev.sq.internal.record.RecordLayout.NULL_VALUE;
import static dev.sq.internal.record.RecordLayout.OFFSET_AT;
import static dev.sq.internal.record.RecordLayout.PRODUCER;
import static dev.sq.internal.record.RecordLayout.PRODUCER_BYTES;
import static dev.sq.internal.record.RecordLayout.TIMESTAMP_AT;
import static dev.sq.internal.record.RecordLayout.TRAILER_VERSION;
import static dev.sq.internal.record.RecordLayout.bitmapBytes;
import static dev.sq.internal.record.RecordLayout.checksum;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Walks records of format 1, where a message and a unit are the same. */
public final class Format1Cursor implements BatchCursor, RecordCursor {
    private final byte[] bytes;
    private final int first;
    private final int limit;
    private int start;
    private int end;
    private int valueLengthAt;
    private int headerCountAt;
    private int trailerAt;
    private int flags;

    /** Positions count from the position of {@code buffer}, which must have an array. */
    public Format1Cursor(ByteBuffer buffer) {
        bytes = buffer.array();
        first = buffer.arrayOffset() + buffer.position();
        limit = first + buffer.remaining();
        start = first;
        end = first;
    }

    public boolean hasNext() {
        return end != limit;
    }

    @Override
    public boolean next() {
        if (!hasNext()) {
            return false;
        }
        start = end;
        end = start + OFFSET_AT + getInt(bytes, start + LENGTH_AT);
        Check check = locateFields();
        if (check != Check.VALID) {
            throw new IllegalStateException("in bytes that were checked, " + check.description());
        }
        return true;
    }

    @Override
    public Check moveTo(int position) {
        int at = first + position;
        if (limit - at < MIN_BYTES) {
            return Check.INCOMPLETE;
        }
        long size = OFFSET_AT + Integer.toUnsignedLong(getInt(bytes, at + LENGTH_AT));
        if (size < MIN_BYTES || size > MAX_BYTES) {
            return Check.BAD_LENGTH;
        }
        start = at;
        end = at + (int) size;
        if (end > limit) {
            return Check.INCOMPLETE;
        }
        return getInt(bytes, start) == checksum(bytes, start, size()) ? locateFields() : Check.BAD_CRC;
    }

    private Check locateFields() {
        valueLengthAt = skip(start + KEY_LENGTH_AT, Integer.BYTES);
        headerCountAt = skip(valueLengthAt, Integer.BYTES);
        if (headerCountAt + Short.BYTES > end) {
            return Check.BAD_FIELDS;
        }
        trailerAt = headerCountAt + Short.BYTES;
        for (int left = headerCount(); left > 0; left--) {
            trailerAt = skip(skip(trailerAt, Short.BYTES), Integer.BYTES);
        }
        flags = 0;
        if (trailerAt == end) {
            return Check.VALID;
        }
        if (trailerAt + 2 > end) {
            return Check.BAD_FIELDS;
        }
        flags = Byte.toUnsignedInt(bytes[trailerAt + 1]);
        if (bytes[trailerAt] != TRAILER_VERSION || (flags & ~KNOWN_FLAGS) != 0) {
            return Check.NEWER_FORMAT;
        }
        int extra = (has(NULL_HEADERS) ? bitmapBytes(headerCount()) : 0) + (has(PRODUCER) ? PRODUCER_BYTES : 0);
        return trailerAt + 2 + extra == end ? Check.VALID : Check.BAD_FIELDS;
    }

    /** Returns the position after the field whose length is at {@code at}, or one past the record if it overruns. */
    private int skip(int at, int lengthBytes) {
        if (at + lengthBytes > end) {
            return end + 1;
        }
        long length = lengthBytes == Short.BYTES ? getChar(bytes, at) : Integer.toUnsignedLong(getInt(bytes, at));
        return (int) Math.min(at + lengthBytes + length, end + 1L);
    }

    @Override
    public int position() {
        return start - first;
    }

    @Override
    public int size() {
        return end - start;
    }

    @Override
    public long offset() {
        return getLong(bytes, start + OFFSET_AT);
    }

    @Override
    public long firstOffset() {
        return offset();
    }

    @Override
    public long endOffset() {
        return offset() + 1;
    }

    @Override
    public long maxTimestampMillis() {
        return timestampMillis();
    }

    @Override
    public int recordCount() {
        return 1;
    }

    @Override
    public boolean mayHoldDeadLetters() {
        return headerCount() > 0;
    }

    @Override
    public Records records() {
        return new Records(SegmentFormat.V1, slice(start, size()), firstOffset(), endOffset());
    }

    @Override
    public Codec codec() {
        return Codec.NONE;
    }

    @Override
    public long timestampMillis() {
        return getLong(bytes, start + TIMESTAMP_AT);
    }

    @Override
    public byte[] array() {
        return bytes;
    }

    @Override
    public int keyAt() {
        return start + KEY_LENGTH_AT + Integer.BYTES;
    }

    @Override
    public int keyLength() {
        return keyAt() == valueLengthAt && !has(EMPTY_KEY) ? -1 : valueLengthAt - keyAt();
    }

    @Override
    public int valueAt() {
        return valueLengthAt + Integer.BYTES;
    }

    @Override
    public int valueLength() {
        return has(NULL_VALUE) ? -1 : headerCountAt - valueAt();
    }

    private ByteBuffer slice(int at, int length) {
        return ByteBuffer.wrap(bytes).slice(at, length);
    }

    @Override
    public List<RecordHeader> headers() {
        int count = headerCount();
        if (count == 0) {
            return List.of();
        }
        List<RecordHeader> headers = new ArrayList<>(count);
        int at = headerCountAt + Short.BYTES;
        for (int i = 0; i < count; i++) {
            String key = new String(bytes, at + Short.BYTES, getChar(bytes, at), UTF_8);
            at = skip(at, Short.BYTES);
            boolean isNull = has(NULL_HEADERS) && (bytes[trailerAt + 2 + i / Byte.SIZE] >> (i % Byte.SIZE) & 1) != 0;
            headers.add(new RecordHeader(key, isNull ? null : slice(at + Integer.BYTES, getInt(bytes, at))));
            at = skip(at, Integer.BYTES);
        }
        return headers;
    }

    @Override
    public boolean endsBatch() {
        return !has(BATCH_CONTINUES);
    }

    @Override
    public @Nullable ProducerStamp producer() {
        int at = end - PRODUCER_BYTES;
        return has(PRODUCER) ? new ProducerStamp(getLong(bytes, at), getLong(bytes, at + Long.BYTES)) : null;
    }

    @Override
    public int batchCount() {
        return getInt(bytes, end - Integer.BYTES);
    }

    @Override
    public int headerCount() {
        return getChar(bytes, headerCountAt);
    }

    private boolean has(int flag) {
        return (flags & flag) != 0;
    }
}
