package dev.sq.internal.kafka.data;

import dev.sq.internal.kafka.wire.Refusal;
import java.nio.ByteBuffer;
import java.util.zip.CRC32C;
import org.apache.kafka.common.protocol.Errors;

/** The header of a Kafka record batch. Numbers are big-endian. */
final class BatchLayout {
    static final byte MAGIC = 2;

    /** An absent id, sequence, timestamp or field. */
    static final int NONE = -1;

    static final int LENGTH_AT = 8;
    static final int LEADER_EPOCH_AT = 12;
    static final int MAGIC_AT = 16;
    static final int CRC_AT = 17;
    static final int ATTRIBUTES_AT = 21;
    static final int LAST_OFFSET_DELTA_AT = 23;
    static final int FIRST_TIMESTAMP_AT = 27;
    static final int MAX_TIMESTAMP_AT = 35;
    static final int PRODUCER_ID_AT = 43;
    static final int PRODUCER_EPOCH_AT = 51;
    static final int SEQUENCE_AT = 53;
    static final int COUNT_AT = 57;
    static final int HEADER_BYTES = 61;
    static final int CODEC_MASK = 0x07;

    private static final int TRANSACTION_MASK = 0x30;

    private BatchLayout() {}

    /** Refuses anything but one whole batch that is no part of a transaction. */
    static void check(ByteBuffer batch) throws Refusal {
        if (batch.limit() < HEADER_BYTES
                || batch.get(MAGIC_AT) != MAGIC
                || batch.getInt(LENGTH_AT) != batch.limit() - LEADER_EPOCH_AT) {
            throw new Refusal(Errors.INVALID_RECORD, "a partition takes exactly one record batch, of format 2");
        }
        if (batch.getInt(CRC_AT) != checksum(batch)) {
            throw new Refusal(Errors.CORRUPT_MESSAGE, "the batch's CRC does not match");
        }
        if ((batch.getShort(ATTRIBUTES_AT) & TRANSACTION_MASK) != 0) {
            throw Refusal.noTransactions();
        }
        if (batch.getInt(COUNT_AT) < 1 || batch.getInt(COUNT_AT) != batch.getInt(LAST_OFFSET_DELTA_AT) + 1L) {
            throw new Refusal(Errors.INVALID_RECORD, "the batch is empty, or its count does not match its offsets");
        }
    }

    static int checksum(ByteBuffer batch) {
        CRC32C crc = new CRC32C();
        crc.update(batch.slice(ATTRIBUTES_AT, batch.limit() - ATTRIBUTES_AT));
        return (int) crc.getValue();
    }
}
