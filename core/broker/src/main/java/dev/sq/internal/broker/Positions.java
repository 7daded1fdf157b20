package dev.sq.internal.broker;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.routing.Partitions;
import dev.sq.internal.io.Promise;
import dev.sq.internal.storage.log.OffsetOutOfRangeException;
import dev.sq.proto.v1.Edge;
import dev.sq.proto.v1.PartitionInfo;
import dev.sq.proto.v1.PartitionOffset;
import dev.sq.proto.v1.Position;

/** Turns places such as "latest" or a time into offsets. */
record Positions(Partitions partitions) {
    static Position at(long offset) {
        return Position.newBuilder().setOffset(offset).build();
    }

    /** Gives an offset from the partition's earliest to its latest, or fails. */
    Promise<PartitionOffset> resolve(PartitionId id, Position position) {
        Promise<Long> offset = position.hasTimestampMs()
                ? partitions.offsetForTime(id, position.getTimestampMs())
                : (position.getEdge() == Edge.EDGE_LATEST
                                ? partitions.describe(id)
                                : describeReaching(id, position.getOffset()))
                        .map(partition -> within(id, partition, position));
        return offset.map(found -> PartitionOffset.newBuilder()
                .setPartition(id.partition())
                .setOffset(found)
                .build());
    }

    /**
     * Describes a partition, and makes sure of the answer if it ends before {@code offset}: a leader that has been cut off
     * may not know that another has gone on.
     */
    Promise<PartitionInfo> describeReaching(PartitionId id, long offset) {
        return partitions
                .describeUnconfirmed(id)
                .then(first -> first.getLatestOffset() >= offset ? Promise.of(first) : partitions.describe(id));
    }

    private static long within(PartitionId id, PartitionInfo partition, Position position)
            throws OffsetOutOfRangeException {
        if (!position.hasOffset()) {
            return position.getEdge() == Edge.EDGE_LATEST ? partition.getLatestOffset() : partition.getEarliestOffset();
        }
        if (position.getOffset() < partition.getEarliestOffset()
                || position.getOffset() > partition.getLatestOffset()) {
            throw new OffsetOutOfRangeException(
                    id, position.getOffset(), partition.getEarliestOffset(), partition.getLatestOffset());
        }
        return position.getOffset();
    }
}
