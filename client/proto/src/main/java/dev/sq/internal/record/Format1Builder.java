package dev.sq.internal.record;

import static dev.sq.internal.record.LittleEndian.getInt;
import static dev.sq.internal.record.LittleEndian.getLong;
import static dev.sq.internal.record.LittleEndian.putChar;
import static dev.sq.internal.record.LittleEndian.putInt;
import static dev.sq.internal.record.LittleEndian.putLong;
import static dev.sq.internal.record.RecordLayout.BATCH_CONTINUES;
import static dev.sq.internal.record.RecordLayout.EMPTY_KEY;
import static dev.sq.internal.record.RecordLayout.KEY_LENGTH_AT;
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
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Encodes messages in format 1, without offsets and CRCs. */
public final class Format1Builder implements RecordBatch.Builder {
    private byte[] out;
    private int position;
    private int count;
    private int lastRecordAt;
    private int lastTrailerAt;

    public Format1Builder(int expectedBytes) {
        this(new byte[expectedBytes]);
    }

    /** Builds in the given memory while it suffices. */
    Format1Builder(byte[] memory) {
        out = memory;
    }

    /** What it builds in now, which a later builder may take over. */
    byte[] memory() {
        return out;
    }

    @Override
    public int count() {
        return count;
    }

    @Override
    public int sizeBytes() {
        return position;
    }

    @Override
    public Format1Builder add(
            long timestampMillis, @Nullable ByteBuffer key, @Nullable ByteBuffer value, List<RecordHeader> headers) {
        lastRecordAt = claim(KEY_LENGTH_AT);
        putLong(out, lastRecordAt + TIMESTAMP_AT, timestampMillis);
        putField(key);
        putField(value);
        int headerCountAt = claim(Short.BYTES);
        putChar(out, headerCountAt, toUnsignedShort(headers.size()));
        byte[] nullHeaders = headers.isEmpty() ? null : putHeaders(headers);
        int flags = BATCH_CONTINUES
                | (key != null && !key.hasRemaining() ? EMPTY_KEY : 0)
                | (value == null ? NULL_VALUE : 0)
                | (nullHeaders != null ? NULL_HEADERS : 0);
        lastTrailerAt = claim(2);
        out[lastTrailerAt] = TRAILER_VERSION;
        out[lastTrailerAt + 1] = (byte) flags;
        if (nullHeaders != null) {
            put(nullHeaders);
        }
        endRecord();
        count++;
        return this;
    }

    @Override
    public RecordBatch build(@Nullable ProducerStamp producer, Codec codec) {
        if (count == 0) {
            throw new IllegalStateException("a batch needs a message");
        }
        int flags = (out[lastTrailerAt + 1] & ~BATCH_CONTINUES) | (producer == null ? 0 : PRODUCER);
        out[lastTrailerAt + 1] = (byte) flags;
        if (producer != null) {
            int at = claim(PRODUCER_BYTES);
            putLong(out, at, producer.producerId());
            putLong(out, at + Long.BYTES, producer.firstSequence());
            putInt(out, at + 2 * Long.BYTES, count);
        } else if (flags == 0) {
            position = lastTrailerAt;
        }
        endRecord();
        return new RecordBatch(SegmentFormat.V1, ByteBuffer.wrap(out, 0, position), count, producer);
    }

    /** Adds a message that has its offset already. What is built this way is finished by {@link #buildNumbered}. */
    public void addNumbered(RecordCursor record) {
        add(record).number(record.offset());
    }

    @Override
    public Format1Builder add(RecordCursor record) {
        return add(record.timestampMillis(), record.key(), record.value(), record.headers());
    }

    /** Gives the latest message its offset, for {@link #buildNumbered}. */
    public void number(long offset) {
        putLong(out, lastRecordAt + OFFSET_AT, offset);
    }

    public Records buildNumbered() {
        ByteBuffer bytes = build(null).bytes();
        for (int at = 0; at < position; ) {
            int size = OFFSET_AT + getInt(out, at + LENGTH_AT);
            putInt(out, at, checksum(out, at, size));
            at += size;
        }
        return new Records(
                SegmentFormat.V1, bytes, getLong(out, OFFSET_AT), getLong(out, lastRecordAt + OFFSET_AT) + 1);
    }

    /** Returns the bitmap of null values, or null if there are none. */
    private byte @Nullable [] putHeaders(List<RecordHeader> headers) {
        BitSet nulls = new BitSet();
        for (int i = 0; i < headers.size(); i++) {
            byte[] key = headers.get(i).key().getBytes(UTF_8);
            int at = claim(Short.BYTES);
            putChar(out, at, toUnsignedShort(key.length));
            put(key);
            putField(headers.get(i).value());
            nulls.set(i, headers.get(i).value() == null);
        }
        return nulls.isEmpty() ? null : Arrays.copyOf(nulls.toByteArray(), bitmapBytes(headers.size()));
    }

    private void put(byte[] bytes) {
        int at = claim(bytes.length);
        System.arraycopy(bytes, 0, out, at, bytes.length);
    }

    private void putField(@Nullable ByteBuffer field) {
        int length = field == null ? 0 : field.remaining();
        int at = claim(Integer.BYTES + length);
        putInt(out, at, length);
        if (field != null) {
            System.arraycopy(field.array(), field.arrayOffset() + field.position(), out, at + Integer.BYTES, length);
        }
    }

    private void endRecord() {
        int size = position - lastRecordAt;
        if (size > MAX_BYTES) {
            throw new IllegalArgumentException("a record of " + size + " bytes could not be read back");
        }
        putInt(out, lastRecordAt + LENGTH_AT, size - OFFSET_AT);
    }

    /** Returns where the next bytes go. It may replace the array. */
    private int claim(int bytes) {
        if (out.length - position < bytes) {
            out = Arrays.copyOf(out, Math.max(position + bytes, out.length + out.length / 2) + MIN_BYTES);
        }
        position += bytes;
        return position - bytes;
    }

    private static char toUnsignedShort(int number) {
        if (number > Character.MAX_VALUE) {
            throw new IllegalArgumentException(number + " does not fit the record layout");
        }
        return (char) number;
    }
}
