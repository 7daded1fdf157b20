package dev.sq.internal.kafka;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.internal.storage.record.RecordCursor;
import dev.sq.internal.storage.record.RecordHeader;
import dev.sq.internal.storage.record.Records;
import java.nio.ByteBuffer;
import java.util.List;
import org.apache.kafka.common.utils.internals.ByteUtils;
import org.jspecify.annotations.Nullable;

/** Turns records of the log into one uncompressed Kafka batch. */
final class BatchEncoder {
    /** A header costs six bytes besides its text in the log, and at most eight here. A record itself is shorter here. */
    private static final int WORST_GROWTH_DIVISOR = 64;

    private BatchEncoder() {}

    /** Encodes as many records as fit in {@code maxBytes}, and with {@code atLeastOne} the first in any case. */
    static ByteBuffer encode(Records records, int leaderEpoch, int maxBytes, boolean atLeastOne) {
        ByteBuffer out = ByteBuffer.allocate(
                        BatchLayout.HEADER_BYTES + records.sizeBytes() + records.sizeBytes() / WORST_GROWTH_DIVISOR)
                .position(BatchLayout.HEADER_BYTES);
        int count = 0;
        long firstTimestamp = 0;
        long maxTimestamp = 0;
        for (RecordCursor record = records.cursor(); record.next(); count++) {
            firstTimestamp = count == 0 ? record.timestampMillis() : firstTimestamp;
            int start = out.position();
            write(record, record.timestampMillis() - firstTimestamp, count, out);
            if (out.position() > maxBytes && !(atLeastOne && count == 0)) {
                out.position(start);
                break;
            }
            maxTimestamp = Math.max(maxTimestamp, record.timestampMillis());
        }
        if (count == 0) {
            return ByteBuffer.allocate(0);
        }
        out.flip()
                .putLong(0, records.firstOffset())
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

    private static void write(RecordCursor record, long timestampDelta, int offsetDelta, ByteBuffer out) {
        ByteBuffer key = record.key();
        ByteBuffer value = record.value();
        List<RecordHeader> headers = record.headers();
        int size = 1
                + ByteUtils.sizeOfVarlong(timestampDelta)
                + ByteUtils.sizeOfVarint(offsetDelta)
                + sizeOf(key)
                + sizeOf(value)
                + ByteUtils.sizeOfVarint(headers.size());
        for (int i = 0; i < headers.size(); i++) {
            size += sizeOf(nameOf(headers.get(i))) + sizeOf(headers.get(i).value());
        }
        ByteUtils.writeVarint(size, out);
        out.put((byte) 0);
        ByteUtils.writeVarlong(timestampDelta, out);
        ByteUtils.writeVarint(offsetDelta, out);
        put(key, out);
        put(value, out);
        ByteUtils.writeVarint(headers.size(), out);
        for (int i = 0; i < headers.size(); i++) {
            put(nameOf(headers.get(i)), out);
            put(headers.get(i).value(), out);
        }
    }

    private static ByteBuffer nameOf(RecordHeader header) {
        return ByteBuffer.wrap(header.key().getBytes(UTF_8));
    }

    private static int sizeOf(@Nullable ByteBuffer field) {
        return field == null ? 1 : ByteUtils.sizeOfVarint(field.remaining()) + field.remaining();
    }

    private static void put(@Nullable ByteBuffer field, ByteBuffer out) {
        ByteUtils.writeVarint(field == null ? BatchLayout.NONE : field.remaining(), out);
        if (field != null) {
            out.put(field);
        }
    }
}
