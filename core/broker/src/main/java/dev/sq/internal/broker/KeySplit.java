package dev.sq.internal.broker;

import dev.sq.internal.protocol.KeyPartitioner;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.RecordCursor;
import dev.sq.proto.v1.OffsetRun;
import dev.sq.proto.v1.PublishResponse;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;

/** A batch cut by partition. Cutting it and answering for it look at each message, so large ones are left to jobs. */
final class KeySplit {
    private final SortedMap<Integer, RecordBatch> parts;

    /** For each message, or empty if there is one part. */
    private final int[] partitionOf;

    private KeySplit(SortedMap<Integer, RecordBatch> parts, int[] partitionOf) {
        this.parts = parts;
        this.partitionOf = partitionOf;
    }

    static KeySplit whole(RecordBatch batch, int partition) {
        return new KeySplit(new TreeMap<>(Map.of(partition, batch)), new int[0]);
    }

    /** Messages without a key go to the partition {@code keyless}. */
    static KeySplit byKey(RecordBatch batch, int partitions, int keyless) {
        int[] partitionOf = new int[batch.count()];
        boolean isMixed = false;
        RecordCursor record = batch.cursor();
        for (int i = 0; record.next(); i++) {
            ByteBuffer key = record.key();
            partitionOf[i] = key == null ? keyless : KeyPartitioner.partition(key, partitions);
            isMixed |= partitionOf[i] != partitionOf[0];
        }
        if (!isMixed) {
            return whole(batch, partitionOf[0]);
        }
        Map<Integer, RecordBatch.Builder> builders = new HashMap<>();
        record = batch.cursor();
        for (int i = 0; record.next(); i++) {
            builders.computeIfAbsent(partitionOf[i], _ -> RecordBatch.builder(batch.format(), 0))
                    .add(record.timestampMillis(), record.key(), record.value(), record.headers());
        }
        SortedMap<Integer, RecordBatch> parts = new TreeMap<>();
        builders.forEach((partition, builder) -> parts.put(partition, builder.build(null)));
        return new KeySplit(parts, partitionOf);
    }

    SortedMap<Integer, RecordBatch> parts() {
        return parts;
    }

    /** Says where the messages went, in the order in which they came, given where each part went. */
    PublishResponse answer(List<OffsetRun> byPartition) {
        PublishResponse.Builder answer = PublishResponse.newBuilder();
        if (parts.size() == 1) {
            return answer.addAllRuns(byPartition).build();
        }
        Map<Integer, Long> nextOffsets = new HashMap<>();
        byPartition.forEach(run -> nextOffsets.put(run.getPartition(), run.getFirstOffset()));
        for (int from = 0, to = 1; from < partitionOf.length; to++) {
            int partition = partitionOf[from];
            if (to == partitionOf.length || partitionOf[to] != partition) {
                int count = to - from;
                long end = nextOffsets.merge(partition, (long) count, Long::sum);
                answer.addRuns(OffsetRun.newBuilder()
                        .setPartition(partition)
                        .setFirstOffset(end - count)
                        .setCount(count));
                from = to;
            }
        }
        return answer.build();
    }
}
