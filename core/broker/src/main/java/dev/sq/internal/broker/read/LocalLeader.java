package dev.sq.internal.broker.read;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.replica.Leader;
import dev.sq.internal.cluster.routing.Fetched;
import dev.sq.internal.cluster.routing.Partitions;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.record.Records;
import dev.sq.internal.storage.log.LogView;
import dev.sq.internal.storage.log.OffsetOutOfRangeException;
import java.nio.ByteBuffer;

/** Reads a partition that this node leads, and fails when that epoch ends. */
final class LocalLeader implements Source {
    private final Leader leader;
    private Promise<Done> nextCommit = Promise.done();
    private boolean unwatched;

    LocalLeader(Leader leader) {
        this.leader = leader;
    }

    @Override
    public PartitionId id() {
        return leader.log().id();
    }

    @Override
    public void watch(Partitions.Watcher watcher) {
        if (!unwatched) {
            nextCommit = leader.committed(leader.commitOffset() + 1);
            nextCommit.onResult(_ -> watch(watcher), watcher::failed);
            watcher.committed(leader.commitOffset());
        }
    }

    @Override
    public void unwatch(Partitions.Watcher watcher) {
        unwatched = true;
        nextCommit.succeed(Done.DONE);
    }

    /** A read ends where its epoch does, since a client is told one epoch for all of it. */
    @Override
    public Promise<Fetched> read(long offset, int maxBytes, int roomBytes, ByteBuffer scratch) {
        if (isOutOfRange(offset)) {
            // The offset may be in the log of a leader that has replaced this one.
            return leader.confirm()
                    .then(_ -> Promise.failed(
                            new OffsetOutOfRangeException(id(), offset, view().startOffset(), leader.commitOffset())));
        }
        return leader.read(offset, maxBytes, scratch).map(records -> {
            // The object store gives whole frames, whatever was asked for.
            Records piece = records.limit(maxBytes).between(offset, leader.endOf(leader.epochOf(offset)));
            return new Fetched(piece, leader.commitOffset());
        });
    }

    /** An offset that has been written and is not yet committed is valid, and has nothing to read. */
    @Override
    public boolean isOutOfRange(long offset) {
        return offset < view().startOffset() || offset > view().endOffset();
    }

    @Override
    public boolean isCold(long offset) {
        return offset < view().localStartOffset();
    }

    @Override
    public long bytesPerOffset() {
        return Math.ceilDiv(view().sizeBytes(), Math.max(1, view().endOffset() - view().startOffset()));
    }

    @Override
    public long epochOf(long offset) {
        return leader.epochOf(offset);
    }

    @Override
    public boolean needsConfirming() {
        return leader.hasFollowers();
    }

    private LogView view() {
        return leader.log().view();
    }
}
