package dev.sq.internal.kafka.wire;

import dev.sq.internal.record.BatchCursor;
import dev.sq.internal.record.BatchLayout;
import dev.sq.internal.record.SegmentFormat;
import java.nio.ByteBuffer;
import org.apache.kafka.common.record.internal.BaseRecords;
import org.apache.kafka.common.record.internal.RecordsSend;

/**
 * Whole batches in a fetch's answer. The log stores no leader epoch, so it is written into what is sent.
 *
 * @param isLent whether the answer may change the bytes, and use them until it has been sent. Otherwise others may be
 *     reading them, and they are copied.
 */
public record OutgoingBatches(ByteBuffer bytes, int leaderEpoch, boolean isLent) implements BaseRecords {
    @Override
    public int sizeInBytes() {
        return bytes.remaining();
    }

    @Override
    public RecordsSend<? extends BaseRecords> toSend() {
        throw new UnsupportedOperationException("only ResponseFrame writes these");
    }

    /** Takes the bytes themselves, or a copy of them. The CRC does not cover the epoch. */
    void putEpochIn(ByteBuffer outgoing) {
        for (BatchCursor batch = SegmentFormat.V2.batches(outgoing); batch.next(); ) {
            outgoing.putInt(outgoing.position() + batch.position() + BatchLayout.LEADER_EPOCH_AT, leaderEpoch);
        }
    }
}
