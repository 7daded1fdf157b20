package dev.sq.internal.record;

import static dev.sq.internal.record.LittleEndian.getInt;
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
import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/** Messages that are to be appended together, already in the record layout but without offsets and CRCs. */
public final class RecordBatch {
    private final ByteBuffer bytes;
    private final int count;
    private final @Nullable ProducerStamp producer;
    private OptionalLong expectedOffset = OptionalLong.empty();
    private long retryAgeMillis;
    private boolean mayStartSequence;

    private RecordBatch(ByteBuffer bytes, int count, @Nullable ProducerStamp producer) {
        this.bytes = bytes.slice().order(LITTLE_ENDIAN);
        this.count = count;
        this.producer = producer;
    }

    /** Takes back a batch that another node has {@linkplain #numberFrom numbered}. Its bytes will be changed. */
    public static RecordBatch reuse(Records records) throws IOException {
        for (RecordCursor record = records.cursor(); record.next(); ) {
            if (record.endsBatch() && record.offset() == records.endOffset() - 1) {
                return new RecordBatch(
                        records.bytes(), (int) (records.endOffset() - records.firstOffset()), record.producer());
            }
        }
        throw new IOException("the records do not end a batch");
    }

    public int count() {
        return count;
    }

    public int sizeBytes() {
        return bytes.limit();
    }

    public @Nullable ProducerStamp producer() {
        return producer;
    }

    /** Has the batch refused unless its first message gets this offset. */
    public void expectOffset(long offset) {
        expectedOffset = OptionalLong.of(offset);
    }

    public OptionalLong expectedOffset() {
        return expectedOffset;
    }

    /** Says that the batch was first sent {@code ageMillis} ago, and may have been written then. Zero says that it was not. */
    public void markRetry(long ageMillis) {
        retryAgeMillis = ageMillis;
    }

    public long retryAgeMillis() {
        return retryAgeMillis;
    }

    /** Lets a producer that the partition does not know begin at this batch's sequence, as Kafka's producers expect. */
    public void allowSequenceStart() {
        mayStartSequence = true;
    }

    public boolean mayStartSequence() {
        return mayStartSequence;
    }

    public RecordCursor cursor() {
        return new RecordCursor(bytes);
    }

    /** Fills in offsets and CRCs, in place. */
    public Records numberFrom(long firstOffset) {
        long offset = firstOffset;
        byte[] array = bytes.array();
        int end = bytes.arrayOffset() + bytes.limit();
        for (int at = bytes.arrayOffset(); at < end; offset++) {
            int size = OFFSET_AT + getInt(array, at + LENGTH_AT);
            putLong(array, at + OFFSET_AT, offset);
            putInt(array, at, checksum(array, at, size));
            at += size;
        }
        return new Records(bytes, firstOffset, offset);
    }

    /** Encodes messages one after another. Callers keep to the limits on sizes and counts. */
    public static final class Builder {
        private byte[] out;
        private int position;
        private int count;
        private int lastRecordAt;
        private int lastTrailerAt;

        public Builder(int expectedBytes) {
            out = new byte[expectedBytes];
        }

        public int count() {
            return count;
        }

        /** It keeps none of its arguments, and leaves their positions as they are. */
        public Builder add(
                long timestampMillis,
                @Nullable ByteBuffer key,
                @Nullable ByteBuffer value,
                List<RecordHeader> headers) {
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

        public RecordBatch build(@Nullable ProducerStamp producer) {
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
            return new RecordBatch(ByteBuffer.wrap(out, 0, position), count, producer);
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
                System.arraycopy(
                        field.array(), field.arrayOffset() + field.position(), out, at + Integer.BYTES, length);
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
}
