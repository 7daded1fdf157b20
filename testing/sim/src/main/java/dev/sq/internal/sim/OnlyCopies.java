package dev.sq.internal.sim;

import static dev.sq.internal.sim.Violation.Invariant.NO_ONLY_COPY_IS_DELETED;
import static java.nio.ByteOrder.LITTLE_ENDIAN;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.storage.segment.ChecksummedFile;
import dev.sq.internal.storage.tier.ObjectKey;
import java.nio.ByteBuffer;
import java.util.HashSet;
import java.util.OptionalLong;
import java.util.Set;

/** Watches every object that a node deletes or uploads over. Its records must be expired, deleted, or somewhere else too. */
final class OnlyCopies {
    private static final ChecksummedFile INDEX = new ChecksummedFile("SQOI", 2);

    private final Simulation simulation;
    private final Set<PartitionId> deleted = new HashSet<>();

    OnlyCopies(Simulation simulation) {
        this.simulation = simulation;
    }

    /** Notes that a client has asked for a partition to be deleted. */
    void release(PartitionId partition) {
        deleted.add(partition);
    }

    void check(String name, byte[] content) {
        ObjectKey key = ObjectKey.parse(name).orElseThrow();
        OptionalLong topicId = topicIdIn(content);
        NO_ONLY_COPY_IS_DELETED.require(
                deleted.stream().anyMatch(partition -> mayOwn(partition, key, topicId))
                        || simulation.partitions().stream()
                                .anyMatch(partition -> mayOwn(partition, key, topicId) && isSpare(key, partition)),
                () -> "the object " + key + " of the topic with the id " + topicId + " is given up");
    }

    private static boolean mayOwn(PartitionId partition, ObjectKey key, OptionalLong topicId) {
        return partition.topic().equals(key.topic())
                && partition.partition() == key.partition()
                && topicId.orElse(partition.topicId()) == partition.topicId();
    }

    private boolean isSpare(ObjectKey key, PartitionId partition) {
        long needed = Math.max(key.baseOffset(), simulation.startOffset(partition));
        for (ObjectKey other : simulation.objectsOf(partition)) {
            if (!other.equals(key) && other.baseOffset() <= needed) {
                needed = Math.max(needed, other.endOffset());
            }
        }
        long firstNeeded = needed;
        return firstNeeded >= key.endOffset()
                || simulation.nodes().stream()
                        .flatMap(node -> node.replica(partition).stream())
                        .map(replica -> replica.log().view())
                        .anyMatch(log -> log.localStartOffset() <= firstNeeded && log.endOffset() >= key.endOffset());
    }

    /** Reads the id by the documented layout, or returns nothing if the index is damaged. */
    private static OptionalLong topicIdIn(byte[] content) {
        ByteBuffer object = ByteBuffer.wrap(content).order(LITTLE_ENDIAN);
        int end = content.length - Integer.BYTES;
        int length = end < 0 ? -1 : object.getInt(end);
        try {
            ByteBuffer wrapped =
                    length < 0 || length > end ? ByteBuffer.allocate(0) : object.slice(end - length, length);
            // From version 2 on, the segment's format comes first.
            return INDEX.unwrap(wrapped, "an object").stream()
                    .mapToLong(index -> index.getLong(ChecksummedFile.versionOf(wrapped) == 1 ? 0 : Short.BYTES))
                    .findFirst();
        } catch (ChecksummedFile.NewerFormat e) {
            throw new IllegalStateException(e);
        }
    }
}
