package dev.sq.internal.kafka.data;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.internal.record.RecordCursor;
import dev.sq.internal.record.RecordHeader;
import dev.sq.internal.record.Records;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.function.IntFunction;
import org.apache.kafka.common.utils.internals.ByteUtils;

/** Turns records of the log into one uncompressed Kafka batch. */
final class BatchEncoder {
    /** A header costs six bytes besides its text in the log, and at most eight here. A record itself is shorter here. */
    private static final int WORST_GROWTH_DIVISOR = 64;

    private final byte[] bytes;
    private int position = BatchLayout.HEADER_BYTES;

    private BatchEncoder(int recordBytes, IntFunction<byte[]> arrays) {
        bytes = arrays.apply(BatchLayout.HEADER_BYTES + recordBytes + recordBytes / WORST_GROWTH_DIVISOR);
        Arrays.fill(bytes, 0, BatchLayout.HEADER_BYTES, (byte) 0);
    }

    /** Encodes the first record, which must exist, and as many more as fit in {@code maxBytes}. */
    static ByteBuffer encode(Records records, int leaderEpoch, int maxBytes, IntFunction<byte[]> arrays) {
        BatchEncoder encoder = new BatchEncoder(records.sizeBytes(), arrays);
        int count = 0;
        int end = 0;
        long firstTimestamp = 0;
        long maxTimestamp = 0;
        for (RecordCursor record = records.cursor(); record.next(); count++) {
            long timestamp = record.timestampMillis();
            firstTimestamp = count == 0 ? timestamp : firstTimestamp;
            encoder.write(record, timestamp - firstTimestamp, count);
            if (encoder.position > maxBytes && count > 0) {
                break;
            }
            end = encoder.position;
            maxTimestamp = Math.max(maxTimestamp, timestamp);
        }
        ByteBuffer out = ByteBuffer.wrap(encoder.bytes, 0, end);
        out.putLong(0, records.firstOffset())
                .putInt(BatchLayout.LENGTH_AT, out.limit() - BatchLayout.LEADER_EPOCH_AT)
                .putInt(BatchLayout.LEADER_EPOCH_AT, leaderEpoch)
                .put(BatchLayout.MAGIC_AT, BatchLayout.MAGIC)
                .putInt(BatchLayout.LAST_OFFSET_DELTA_AT, count - 1)
                .putLong(BatchLayout.FIRST_TIMESTAMP_AT, firstTimestamp)
                .putLong(BatchLayout.MAX_TIMESTAMP_AT, maxTimestamp)
                .putLong(BatchLayout.PRODUCER_ID_AT, BatchLayout.NONE)
                .putShort(BatchLayout.PRODUCER_EPOCH_AT, (short) BatchLayout.NONE)
                .putInt(BatchLayout.SEQUENCE_AT, BatchLayout.NONE)
                .putInt(BatchLayout.COUNT_AT, count);
        return out.putInt(BatchLayout.CRC_AT, BatchLayout.checksum(out));
    }

    private void write(RecordCursor record, long timestampDelta, int offsetDelta) {
        int headerBytes = record.headerCount() == 0 ? 0 : sizeOf(record.headers());
        putVarint(1
                + ByteUtils.sizeOfVarlong(timestampDelta)
                + ByteUtils.sizeOfVarint(offsetDelta)
                + sizeOfField(record.keyLength())
                + sizeOfField(record.valueLength())
                + ByteUtils.sizeOfVarint(record.headerCount())
                + headerBytes);
        bytes[position++] = 0;
        putVarint(timestampDelta);
        putVarint(offsetDelta);
        put(record.array(), record.keyAt(), record.keyLength());
        put(record.array(), record.valueAt(), record.valueLength());
        putVarint(record.headerCount());
        if (headerBytes > 0) {
            record.headers().forEach(this::put);
        }
    }

    private static int sizeOf(List<RecordHeader> headers) {
        int size = 0;
        for (RecordHeader header : headers) {
            size += sizeOfField(header.key().getBytes(UTF_8).length)
                    + sizeOfField(
                            header.value() == null
                                    ? BatchLayout.NONE
                                    : header.value().remaining());
        }
        return size;
    }

    private static int sizeOfField(int length) {
        return ByteUtils.sizeOfVarint(length) + Math.max(0, length);
    }

    private void put(RecordHeader header) {
        byte[] name = header.key().getBytes(UTF_8);
        put(name, 0, name.length);
        ByteBuffer value = header.value();
        if (value == null) {
            putVarint(BatchLayout.NONE);
        } else {
            put(value.array(), value.arrayOffset() + value.position(), value.remaining());
        }
    }

    private void put(byte[] source, int at, int length) {
        putVarint(length);
        if (length > 0) {
            System.arraycopy(source, at, bytes, position, length);
            position += length;
        }
    }

    /** Straight into the array, which spares a buffer's checks for each byte. */
    private void putVarint(long value) {
        long zigzag = (value << 1) ^ (value >> 63);
        for (; zigzag >>> 7 != 0; zigzag >>>= 7) {
            bytes[position++] = (byte) (zigzag | 0x80);
        }
        bytes[position++] = (byte) zigzag;
    }
}
