package dev.sq.internal.record;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * Walks the messages in batches of format 2, expanding one batch at a time, and trusting no length in it. A record is:
 *
 * <pre>
 * length           varint   of everything after it
 * attributes       i8       unused
 * timestamp delta  varlong
 * offset delta     varint
 * key, value       varint length or -1, bytes
 * headers          varint count, then a key and a value like those for each
 * </pre>
 */
final class Format2Records implements RecordCursor {
    private final Format2Batches batch;
    private final long fromOffset;
    private final long toOffset;
    private final Decompressor decompressor;
    private byte[] bytes = new byte[0];
    private int position;
    private int limit;
    private int recordsLeft;
    private long baseOffset;
    private int offsetCount;
    private long baseTimestamp;
    private boolean hasAppendTime;
    private int offsetDelta;
    private long timestampDelta;
    private int start;
    private int keyAt;
    private int keyLength;
    private int valueAt;
    private int valueLength;
    private int headersAt;
    private int headerCount;

    /** Leaves out the messages before {@code fromOffset}, and those from {@code toOffset} on. */
    Format2Records(ByteBuffer batches, long fromOffset, long toOffset, Decompressor decompressor) {
        this.batch = new Format2Batches(batches);
        this.fromOffset = fromOffset;
        this.toOffset = toOffset;
        this.decompressor = decompressor;
    }

    @Override
    public boolean next() {
        try {
            return advance();
        } catch (InvalidBatchException invalid) {
            throw new UncheckedIOException(
                    "in the batch at offset " + batch.firstOffset() + ", " + invalid.getMessage(), invalid);
        }
    }

    boolean advance() throws InvalidBatchException {
        do {
            while (recordsLeft == 0) {
                if (position != limit) {
                    throw InvalidBatchException.malformed("it holds more than its " + batch.recordCount() + " records");
                }
                if (!batch.next()) {
                    return false;
                }
                if (batch.endOffset() > fromOffset && batch.firstOffset() < toOffset && batch.recordCount() > 0) {
                    open();
                }
            }
            readRecord();
        } while (offset() < fromOffset);
        return offset() < toOffset;
    }

    private void open() throws InvalidBatchException {
        ByteBuffer body = decompressor.expand(batch.codec(), batch.body());
        bytes = body.array();
        position = body.arrayOffset() + body.position();
        limit = position + body.remaining();
        recordsLeft = batch.recordCount();
        baseOffset = batch.firstOffset();
        offsetCount = batch.batchCount();
        hasAppendTime = (batch.attributes() & BatchLayout.APPEND_TIME) != 0;
        baseTimestamp = hasAppendTime ? batch.maxTimestampMillis() : batch.firstTimestampMillis();
        offsetDelta = -1;
    }

    private void readRecord() throws InvalidBatchException {
        if (position == limit) {
            throw InvalidBatchException.malformed("it holds fewer than its " + batch.recordCount() + " records");
        }
        start = position;
        long end = (long) readVarint() + position;
        position++;
        timestampDelta = readVarlong();
        int previousDelta = offsetDelta;
        offsetDelta = readVarint();
        keyLength = skipField();
        keyAt = position - Math.max(0, keyLength);
        valueLength = skipField();
        valueAt = position - Math.max(0, valueLength);
        headerCount = readVarint();
        headersAt = position;
        for (int left = headerCount; left > 0; left--) {
            if (skipField() < 0) {
                throw InvalidBatchException.malformed("a header's key is null");
            }
            skipField();
        }
        if (position != end || headerCount < 0 || offsetDelta <= previousDelta || offsetDelta >= offsetCount) {
            throw InvalidBatchException.malformed(
                    "record " + (batch.recordCount() - recordsLeft) + " has a false length or offset");
        }
        recordsLeft--;
    }

    /** Returns the field's length, which is -1 for null. */
    private int skipField() throws InvalidBatchException {
        int length = readVarint();
        if (length < BatchLayout.NONE || length > limit - position) {
            throw InvalidBatchException.malformed("a field has a false length");
        }
        position += Math.max(0, length);
        return length;
    }

    private int readVarint() throws InvalidBatchException {
        int from = position;
        long value = readVarlong();
        if (value != (int) value || position - from > Varints.MAX_INT_BYTES) {
            throw InvalidBatchException.malformed("a number is too long");
        }
        return (int) value;
    }

    private long readVarlong() throws InvalidBatchException {
        long zigzag = 0;
        for (int shift = 0; shift < Long.SIZE && position < limit; shift += 7) {
            byte next = bytes[position++];
            zigzag |= (next & 0x7fL) << shift;
            if (next >= 0) {
                return (zigzag >>> 1) ^ -(zigzag & 1);
            }
        }
        throw InvalidBatchException.malformed("a number is too long, or cut short");
    }

    /** Hears where a header's key and value lie in {@link #array}. A null value has the length -1. */
    interface HeaderVisitor {
        void visit(int keyAt, int keyLength, int valueAt, int valueLength) throws InvalidBatchException;
    }

    void forEachHeader(HeaderVisitor visitor) throws InvalidBatchException {
        position = headersAt;
        for (int left = headerCount; left > 0; left--) {
            int nameLength = skipField();
            int nameAt = position - nameLength;
            int length = skipField();
            visitor.visit(nameAt, nameLength, position - Math.max(0, length), length);
        }
    }

    @Override
    public List<RecordHeader> headers() {
        if (headerCount == 0) {
            return List.of();
        }
        List<RecordHeader> headers = new ArrayList<>(headerCount);
        try {
            forEachHeader((nameAt, nameLength, at, length) -> headers.add(new RecordHeader(
                    new String(bytes, nameAt, nameLength, UTF_8),
                    length < 0 ? null : ByteBuffer.wrap(bytes).slice(at, length))));
        } catch (InvalidBatchException impossible) {
            throw new IllegalStateException("headers that were read once cannot be read again", impossible);
        }
        return headers;
    }

    @Override
    public long offset() {
        return baseOffset + offsetDelta;
    }

    @Override
    public long timestampMillis() {
        return hasAppendTime ? baseTimestamp : baseTimestamp + timestampDelta;
    }

    @Override
    public byte[] array() {
        return bytes;
    }

    @Override
    public int keyAt() {
        return keyAt;
    }

    @Override
    public int keyLength() {
        return keyLength;
    }

    @Override
    public int valueAt() {
        return valueAt;
    }

    @Override
    public int valueLength() {
        return valueLength;
    }

    @Override
    public int headerCount() {
        return headerCount;
    }

    @Override
    public int size() {
        return position - start;
    }
}
