package dev.sq.internal.broker.read;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.routing.Fetched;
import dev.sq.internal.cluster.routing.Partitions;
import dev.sq.internal.io.Promise;
import java.nio.ByteBuffer;

/** Follows a partition from leader to leader. */
record AnyLeader(Partitions partitions, PartitionId id) implements Source {
    @Override
    public void watch(Partitions.Watcher watcher) {
        partitions.watch(id, watcher);
    }

    @Override
    public void unwatch(Partitions.Watcher watcher) {
        partitions.unwatch(id, watcher);
    }

    @Override
    public Promise<Fetched> read(long offset, int maxBytes, int roomBytes, ByteBuffer scratch) {
        return partitions.read(id, offset, maxBytes, roomBytes, scratch);
    }

    @Override
    public boolean isOutOfRange(long offset) {
        return false;
    }

    @Override
    public boolean isCold(long offset) {
        return false;
    }

    @Override
    public long bytesPerOffset() {
        return 0;
    }

    @Override
    public long epochOf(long offset) {
        return -1;
    }

    /** The watch fails by itself when the node loses touch with the majority. */
    @Override
    public boolean needsConfirming() {
        return false;
    }
}
