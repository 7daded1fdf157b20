package dev.sq.internal.broker.read;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.replica.Leader;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Jobs;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.Turns;
import dev.sq.internal.record.RecordCursor;
import dev.sq.internal.record.Records;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Optional;

/** A partition during one epoch in which this node leads it, for clients that talk to leaders and are never forwarded. */
public final class LedPartition {
    /** Where a message is, and its timestamp. */
    public record TimedOffset(long offset, long timestampMillis) {}

    private final Leader leader;
    private final Jobs jobs;
    private final Turns lookups;

    /** The whole node shares {@code lookups}, since each lookup by time holds a batch. */
    public LedPartition(Leader leader, Jobs jobs, Turns lookups) {
        this.leader = leader;
        this.jobs = jobs;
        this.lookups = lookups;
    }

    public PartitionId id() {
        return leader.log().id();
    }

    /** False once this node knows that the epoch is over. Only {@link #confirm} can tell that it is not. */
    public boolean isActive() {
        return leader.isActive();
    }

    public long epoch() {
        return leader.epoch();
    }

    public long startOffset() {
        return leader.log().view().startOffset();
    }

    public long commitOffset() {
        return leader.commitOffset();
    }

    /** The epoch in which the record at {@code offset} was written, or will be. */
    public long epochOf(long offset) {
        return leader.epochOf(offset);
    }

    /** One past the last committed record of this epoch or an earlier one. */
    public long endOf(long someEpoch) {
        return leader.endOf(someEpoch);
    }

    /** Fails if another node may have taken over. This comes before telling a client where the log ends. */
    public Promise<Done> confirm() {
        return leader.confirm();
    }

    /** Gives the first committed message with a timestamp at or after {@code millis}. */
    public Promise<Optional<TimedOffset>> firstAtOrAfter(long millis) {
        long end = leader.commitOffset();
        return leader.offsetForTime(millis)
                .then(offset -> offset >= end
                        ? Promise.of(Optional.<TimedOffset>empty())
                        : lookups.run(() -> leader.read(offset, 0).then(records -> jobs.call(() -> firstOf(records)))));
    }

    private static Optional<TimedOffset> firstOf(Records records) throws IOException {
        try {
            RecordCursor record = records.cursor();
            return record.next()
                    ? Optional.of(new TimedOffset(record.offset(), record.timestampMillis()))
                    : Optional.empty();
        } catch (UncheckedIOException invalid) {
            throw new IOException(invalid.getMessage(), invalid);
        }
    }

    /** Makes a committed offset the start of the log, and completes once any later leader will know. */
    public Promise<Done> deleteBefore(long offset) {
        return leader.deleteBefore(offset);
    }

    Leader leader() {
        return leader;
    }
}
