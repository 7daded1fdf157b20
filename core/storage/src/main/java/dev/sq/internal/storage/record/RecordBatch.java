package dev.sq.internal.storage.record;

import static dev.sq.internal.storage.record.RecordLayout.BATCH_CONTINUES;
import static dev.sq.internal.storage.record.RecordLayout.EMPTY_KEY;
import static dev.sq.internal.storage.record.RecordLayout.KEY_LENGTH_AT;
import static dev.sq.internal.storage.record.RecordLayout.LENGTH_AT;
import static dev.sq.internal.storage.record.RecordLayout.MAX_BYTES;
import static dev.sq.internal.storage.record.RecordLayout.MIN_BYTES;
import static dev.sq.internal.storage.record.RecordLayout.NULL_HEADERS;
import static dev.sq.internal.storage.record.RecordLayout.NULL_VALUE;
import static dev.sq.internal.storage.record.RecordLayout.OFFSET_AT;
import static dev.sq.internal.storage.record.RecordLayout.PRODUCER;
import static dev.sq.internal.storage.record.RecordLayout.PRODUCER_BYTES;
import static dev.sq.internal.storage.record.RecordLayout.TRAILER_VERSION;
import static dev.sq.internal.storage.record.RecordLayout.checksum;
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

    public RecordCursor cursor() {
        return new RecordCursor(bytes);
    }

    /** Fills in offsets and CRCs, in place. */
    public Records numberFrom(long firstOffset) {
        long offset = firstOffset;
        for (int at = 0; at < bytes.limit(); offset++) {
            int size = OFFSET_AT + bytes.getInt(at + LENGTH_AT);
            bytes.putLong(at + OFFSET_AT, offset);
            bytes.putInt(at, checksum(bytes, at, size));
            at += size;
        }
        return new Records(bytes, firstOffset, offset);
    }

    /** Encodes messages one after another. Callers keep to the limits on sizes and counts. */
    public static final class Builder {
        private ByteBuffer out;
        private int count;
        private int lastRecordAt;
        private int lastTrailerAt;

        public Builder(int expectedBytes) {
            out = ByteBuffer.allocate(expectedBytes).order(LITTLE_ENDIAN);
        }

        public int count() {
            return count;
        }

        public Builder add(
                long timestampMillis,
                @Nullable ByteBuffer key,
                @Nullable ByteBuffer value,
                List<RecordHeader> headers) {
            lastRecordAt = out.position();
            reserve(KEY_LENGTH_AT).putLong(0).putLong(0).putLong(timestampMillis);
            putField(key);
            putField(value);
            reserve(Short.BYTES).putChar(toUnsignedShort(headers.size()));
            byte[] nullHeaders = headers.isEmpty() ? null : putHeaders(headers);
            int flags = BATCH_CONTINUES
                    | (key != null && !key.hasRemaining() ? EMPTY_KEY : 0)
                    | (value == null ? NULL_VALUE : 0)
                    | (nullHeaders != null ? NULL_HEADERS : 0);
            lastTrailerAt = out.position();
            reserve(2).put(TRAILER_VERSION).put((byte) flags);
            if (nullHeaders != null) {
                reserve(nullHeaders.length).put(nullHeaders);
            }
            endRecord();
            count++;
            return this;
        }

        public RecordBatch build(@Nullable ProducerStamp producer) {
            if (count == 0) {
                throw new IllegalStateException("a batch needs a message");
            }
            int flags = (out.get(lastTrailerAt + 1) & ~BATCH_CONTINUES) | (producer == null ? 0 : PRODUCER);
            out.put(lastTrailerAt + 1, (byte) flags);
            if (producer != null) {
                reserve(PRODUCER_BYTES)
                        .putLong(producer.producerId())
                        .putLong(producer.firstSequence())
                        .putInt(count);
            } else if (flags == 0) {
                out.position(lastTrailerAt);
            }
            endRecord();
            return new RecordBatch(out.flip(), count, producer);
        }

        /** Returns the bitmap of null values, or null if there are none. */
        private byte @Nullable [] putHeaders(List<RecordHeader> headers) {
            BitSet nulls = new BitSet();
            for (int i = 0; i < headers.size(); i++) {
                byte[] key = headers.get(i).key().getBytes(UTF_8);
                reserve(Short.BYTES + key.length)
                        .putChar(toUnsignedShort(key.length))
                        .put(key);
                putField(headers.get(i).value());
                nulls.set(i, headers.get(i).value() == null);
            }
            return nulls.isEmpty() ? null : Arrays.copyOf(nulls.toByteArray(), Math.ceilDiv(headers.size(), Byte.SIZE));
        }

        private void putField(@Nullable ByteBuffer field) {
            int length = field == null ? 0 : field.remaining();
            reserve(Integer.BYTES + length).putInt(length);
            if (field != null) {
                out.put(out.position(), field, field.position(), length).position(out.position() + length);
            }
        }

        private void endRecord() {
            int size = out.position() - lastRecordAt;
            if (size > MAX_BYTES) {
                throw new IllegalArgumentException("a record of " + size + " bytes could not be read back");
            }
            out.putInt(lastRecordAt + LENGTH_AT, size - OFFSET_AT);
        }

        private ByteBuffer reserve(int bytes) {
            if (out.remaining() < bytes) {
                int capacity = Math.max(out.position() + bytes, out.capacity() + out.capacity() / 2) + MIN_BYTES;
                out = ByteBuffer.allocate(capacity).order(LITTLE_ENDIAN).put(out.flip());
            }
            return out;
        }

        private static char toUnsignedShort(int number) {
            if (number > Character.MAX_VALUE) {
                throw new IllegalArgumentException(number + " does not fit the record layout");
            }
            return (char) number;
        }
    }
}
