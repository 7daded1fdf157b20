package dev.sq.internal.cluster.replica;

import dev.sq.internal.cluster.proto.EpochStart;
import java.util.ArrayList;
import java.util.List;

/**
 * Where each epoch began in a log. Two logs that have a record from the same epoch at the same offset are the same up
 * to there. Records before the first start count as epoch 0.
 *
 * <p>A follower stores its leader's whole history before it has the records; a start counts once the log reaches it.
 */
record EpochHistory(List<EpochStart> starts) {
    /** The part that a log which ends at {@code endOffset} has reached. */
    EpochHistory upTo(long endOffset) {
        return new EpochHistory(
                starts.stream().filter(start -> start.getOffset() <= endOffset).toList());
    }

    long lastEpoch() {
        return starts.isEmpty() ? 0 : starts.getLast().getEpoch();
    }

    /** The epoch in which the record at {@code offset} was written. */
    long epochOf(long offset) {
        return upTo(offset).lastEpoch();
    }

    /** Where the epoch after {@code epoch} begins, or {@link Long#MAX_VALUE} if none does. */
    long endOf(long epoch) {
        return starts.stream()
                .filter(start -> start.getEpoch() > epoch)
                .mapToLong(EpochStart::getOffset)
                .findFirst()
                .orElse(Long.MAX_VALUE);
    }

    /** Adds a start, and drops those of epochs that have no record at or after the one before {@code logStart}. */
    EpochHistory begin(long epoch, long offset, long logStart) {
        List<EpochStart> kept = new ArrayList<>();
        for (EpochStart start : starts) {
            long end = Math.min(endOf(start.getEpoch()), offset);
            if (end > start.getOffset() && end >= logStart) {
                kept.add(start);
            }
        }
        kept.add(EpochStart.newBuilder().setEpoch(epoch).setOffset(offset).build());
        return new EpochHistory(kept);
    }

    /** How far a log with this history, which ends at {@code endOffset}, is the same as the leader's. */
    long agreementWith(EpochHistory leader, long endOffset) {
        EpochHistory reached = upTo(endOffset);
        long shared = reached.starts.stream()
                .filter(leader.starts::contains)
                .mapToLong(EpochStart::getEpoch)
                .max()
                .orElse(0);
        return Math.min(endOffset, Math.min(reached.endOf(shared), leader.endOf(shared)));
    }
}
