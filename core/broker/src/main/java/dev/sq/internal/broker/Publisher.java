package dev.sq.internal.broker;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_BUSY;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_DISK_FULL;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OUTCOME_UNKNOWN;

import dev.sq.internal.cluster.ClusterNode;
import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.io.Clock;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.ThrottledLog;
import dev.sq.internal.protocol.KeyPartitioner;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.RecordCursor;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.proto.v1.AckMode;
import dev.sq.proto.v1.OffsetRun;
import dev.sq.proto.v1.PublishResponse;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;

/** Spreads publications over partitions, and bounds how much is under way. */
public final class Publisher {
    private static final System.Logger LOG = System.getLogger(Publisher.class.getName());

    /** What a batch costs in memory besides its bytes, so that tiny ones are bounded too. */
    private static final int BATCH_OVERHEAD_BYTES = 1024;

    /** A publication cut by partition. {@code partitionOf} is for each message, or empty if there is one part. */
    private record Split(SortedMap<Integer, RecordBatch> parts, List<Integer> partitionOf) {}

    private final ClusterNode node;
    private final Topics topics;
    private final Traffic traffic;
    private final Clock clock;
    private final long maxQueuedBytes;
    private final ThrottledLog lost;
    private final Promise<Done> drained = new Promise<>();
    private long queuedBytes;
    private int keylessTurn;
    private boolean draining;

    Publisher(ClusterNode node, Topics topics, Traffic traffic, BrokerSettings settings) {
        this.node = node;
        this.topics = topics;
        this.traffic = traffic;
        clock = node.context().io().clock();
        maxQueuedBytes = settings.queueBytes();
        lost = new ThrottledLog(LOG, clock);
    }

    public Promise<PublishResponse> publish(Publication publication) throws RequestException {
        try {
            admit(publication);
        } catch (RequestException refused) {
            traffic.publishFailed();
            throw refused;
        }
        long beganMicros = clock.monotonicMicros();
        Promise<TopicState> found = topics.findOrCreate(publication.topic());
        long cost = publication.batch().sizeBytes() + (long) BATCH_OVERHEAD_BYTES;
        queuedBytes += cost;
        Promise<PublishResponse> answer = new Promise<>();
        Promise<PublishResponse> written = found.then(topic -> {
            Split split = split(topic, publication);
            if (publication.ackMode() == AckMode.ACK_MODE_NONE) {
                answer.succeed(PublishResponse.getDefaultInstance());
            }
            return write(topic, split, publication.ackMode());
        });
        written.onResult(
                _ -> traffic.published(
                        publication.topic(),
                        publication.batch().count(),
                        publication.batch().sizeBytes(),
                        clock.monotonicMicros() - beganMicros),
                _ -> traffic.publishFailed());
        written.onResult(answer::succeed, failure -> {
            if (answer.isDone()) {
                lost.log(
                        Level.WARNING,
                        "messages for " + publication.topic() + " that asked for no acknowledgement may be lost: "
                                + failure.getMessage());
            }
            answer.fail(failure);
        });
        written.whenDone(() -> release(cost));
        return answer;
    }

    Promise<Done> drain() {
        draining = true;
        release(0);
        return drained;
    }

    private void admit(Publication publication) throws RequestException {
        boolean unacknowledged = publication.ackMode() == AckMode.ACK_MODE_NONE;
        if ((publication.batch().producer() != null
                        || publication.batch().expectedOffset().isPresent())
                && (unacknowledged || publication.partition().isEmpty())) {
            throw RequestException.invalid(
                    "a batch with a producer sequence or an expected offset needs a partition, and an ack mode other than NONE");
        }
        if (draining) {
            throw new RequestException(ERROR_REASON_NO_LEADER, node.context().id() + " is stopping");
        }
        if (unacknowledged && node.context().liveness().isDiskFull()) {
            throw new RequestException(ERROR_REASON_DISK_FULL, "the disk is full; free some space, or delete a topic");
        }
        if (queuedBytes > 0 && queuedBytes + publication.batch().sizeBytes() > maxQueuedBytes) {
            throw new RequestException(ERROR_REASON_BUSY, "more is being published than can be written; try again");
        }
    }

    private void release(long cost) {
        queuedBytes -= cost;
        if (draining && queuedBytes == 0) {
            drained.succeed(Done.DONE);
        }
    }

    private Split split(TopicState topic, Publication publication) throws RequestException {
        SortedMap<Integer, RecordBatch> parts = new TreeMap<>();
        RecordBatch batch = publication.batch();
        if (publication.partition().isPresent() || topic.getPartitionsCount() == 1) {
            parts.put(Topics.checkPartition(topic, publication.partition().orElse(0)), batch);
            return new Split(parts, List.of());
        }
        int keyless = Math.floorMod(keylessTurn++, topic.getPartitionsCount());
        List<Integer> partitionOf = new ArrayList<>(batch.count());
        Map<Integer, RecordBatch.Builder> builders = new HashMap<>();
        for (RecordCursor record = batch.cursor(); record.next(); ) {
            ByteBuffer key = record.key();
            partitionOf.add(key == null ? keyless : KeyPartitioner.partition(key, topic.getPartitionsCount()));
            builders.computeIfAbsent(partitionOf.getLast(), _ -> RecordBatch.builder(SegmentFormat.V1, 0))
                    .add(record.timestampMillis(), key, record.value(), record.headers());
        }
        builders.forEach((partition, builder) -> parts.put(partition, builder.build(null)));
        return new Split(parts, partitionOf);
    }

    private Promise<PublishResponse> write(TopicState topic, Split split, AckMode mode) {
        List<Promise<OffsetRun>> runs = new ArrayList<>();
        split.parts()
                .forEach((partition, batch) -> runs.add(node.partitions()
                        .append(PartitionId.of(topic, partition), batch, mode)
                        .map(offset -> OffsetRun.newBuilder()
                                .setPartition(partition)
                                .setFirstOffset(offset)
                                .setCount(batch.count())
                                .build())));
        return Promise.all(runs)
                .map(written -> PublishResponse.newBuilder()
                        .addAllRuns(written.size() == 1 ? written : inRequestOrder(written, split.partitionOf()))
                        .build())
                .recover(failure -> {
                    throw runs.size() == 1
                            ? failure
                            : new RequestException(
                                    ERROR_REASON_OUTCOME_UNKNOWN,
                                    "outcome unknown: some partitions may have their part of the batch: "
                                            + failure.getMessage());
                });
    }

    private static List<OffsetRun> inRequestOrder(List<OffsetRun> byPartition, List<Integer> partitionOf) {
        Map<Integer, Long> nextOffsets = new HashMap<>();
        byPartition.forEach(run -> nextOffsets.put(run.getPartition(), run.getFirstOffset()));
        List<OffsetRun> runs = new ArrayList<>();
        for (int from = 0, to = 1; from < partitionOf.size(); to++) {
            int partition = partitionOf.get(from);
            if (to == partitionOf.size() || partitionOf.get(to) != partition) {
                int count = to - from;
                long end = nextOffsets.merge(partition, (long) count, Long::sum);
                runs.add(OffsetRun.newBuilder()
                        .setPartition(partition)
                        .setFirstOffset(end - count)
                        .setCount(count)
                        .build());
                from = to;
            }
        }
        return runs;
    }
}
