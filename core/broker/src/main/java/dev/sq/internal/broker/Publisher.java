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
import dev.sq.internal.record.RecordBatch;
import dev.sq.proto.v1.AckMode;
import dev.sq.proto.v1.OffsetRun;
import dev.sq.proto.v1.PublishResponse;
import java.lang.System.Logger.Level;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.function.Supplier;

/** The one path by which clients write. It spreads publications over partitions, and bounds how much is under way. */
public final class Publisher {
    private static final System.Logger LOG = System.getLogger(Publisher.class.getName());

    /** What a batch costs in memory besides its bytes, so that tiny ones are bounded too. */
    private static final int BATCH_OVERHEAD_BYTES = 1024;

    /** Handing a smaller batch to a job would cost the loop more than splitting it. */
    private static final int MOST_MESSAGES_SPLIT_ON_LOOP = 16;

    private static final int MOST_BYTES_SPLIT_ON_LOOP = 16 * 1024;

    /** Where a batch went, and where its partition's log begins, or -1 if this node no longer has it. */
    public record Appended(long firstOffset, long logStartOffset) {}

    private final ClusterNode node;
    private final Topics topics;
    private final Traffic traffic;
    private final Clock clock;
    private final long maxQueuedBytes;
    private final ThrottledLog lost;
    private final Promise<Done> drained = new Promise<>();
    private final TopicOrder<KeySplit> order = new TopicOrder<>();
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

    /** Writes to any partitions of the cluster, in the order of the calls. A topic that does not exist is created. */
    public Promise<PublishResponse> publish(Publication publication) throws RequestException {
        Promise<PublishResponse> answer = new Promise<>();
        Promise<PublishResponse> written = enqueue(
                publication,
                () -> topics.findOrCreate(publication.topic())
                        .then(topic -> order.inOrder(topic.getName(), split(topic, publication))
                                .then(split -> {
                                    if (publication.ackMode() == AckMode.ACK_MODE_NONE) {
                                        answer.succeed(PublishResponse.getDefaultInstance());
                                    }
                                    return write(topic, split, publication);
                                })));
        written.onResult(answer::succeed, failure -> {
            if (answer.isDone()) {
                lost.log(
                        Level.WARNING,
                        "messages for " + publication.topic() + " that asked for no acknowledgement may be lost: "
                                + failure.getMessage());
            }
            answer.fail(failure);
        });
        return answer;
    }

    /** Writes to the publication's partition if this node leads it, and else refuses with NO_LEADER. */
    public Promise<Appended> publishHere(Publication publication) throws RequestException {
        PartitionId id =
                topics.ledHere(publication.topic(), publication.partition().orElseThrow());
        return enqueue(publication, () -> append(id, publication.batch(), publication.ackMode()))
                .map(offset -> new Appended(
                        offset,
                        node.replicas()
                                .find(id)
                                .map(replica -> replica.log().view().startOffset())
                                .orElse(-1L)));
    }

    /** Counts a publication against the queue's bound, as it is stored, until its write is over. */
    private <T> Promise<T> enqueue(Publication publication, Callable<Promise<T>> write) throws RequestException {
        try {
            admit(publication);
        } catch (RequestException refused) {
            traffic.publishFailed();
            throw refused;
        }
        long beganMicros = clock.monotonicMicros();
        int count = publication.batch().count();
        int bytes = publication.batch().sizeBytes();
        long cost = bytes + (long) BATCH_OVERHEAD_BYTES;
        queuedBytes += cost;
        Promise<T> written = Promise.attempt(write);
        written.onResult(
                _ -> traffic.published(publication.topic(), count, bytes, clock.monotonicMicros() - beganMicros),
                _ -> traffic.publishFailed());
        written.whenDone(() -> release(cost));
        return written;
    }

    Promise<Done> drain() {
        draining = true;
        release(0);
        return drained;
    }

    private Promise<Long> append(PartitionId id, RecordBatch batch, AckMode mode) {
        Promise<Long> written = node.partitions().append(id, batch, mode);
        written.onResult(_ -> traffic.batchWritten(), _ -> {});
        return written;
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

    private Promise<KeySplit> split(TopicState topic, Publication publication) throws RequestException {
        RecordBatch batch = publication.batch();
        int partitions = topic.getPartitionsCount();
        if (publication.partition().isPresent() || partitions == 1) {
            return Promise.of(KeySplit.whole(
                    batch, Topics.checkPartition(topic, publication.partition().orElse(0))));
        }
        int keyless = Math.floorMod(keylessTurn++, partitions);
        return forEachMessage(batch, () -> KeySplit.byKey(batch, partitions, keyless));
    }

    /** Does work that grows with a batch's messages, and keeps it off the loop unless it is tiny. */
    private <T> Promise<T> forEachMessage(RecordBatch batch, Supplier<T> work) {
        boolean isTiny = batch.count() <= MOST_MESSAGES_SPLIT_ON_LOOP && batch.sizeBytes() <= MOST_BYTES_SPLIT_ON_LOOP;
        return isTiny ? Promise.of(work.get()) : node.context().io().writes().call(work::get);
    }

    private Promise<PublishResponse> write(TopicState topic, KeySplit split, Publication publication) {
        List<Promise<OffsetRun>> runs = new ArrayList<>();
        split.parts()
                .forEach((partition, batch) ->
                        runs.add(append(PartitionId.of(topic, partition), batch, publication.ackMode())
                                .map(offset -> OffsetRun.newBuilder()
                                        .setPartition(partition)
                                        .setFirstOffset(offset)
                                        .setCount(batch.count())
                                        .build())));
        return Promise.all(runs)
                .then(written -> written.size() == 1
                        ? Promise.of(split.answer(written))
                        : forEachMessage(publication.batch(), () -> split.answer(written)))
                .recover(failure -> {
                    throw runs.size() == 1
                            ? failure
                            : new RequestException(
                                    ERROR_REASON_OUTCOME_UNKNOWN,
                                    "outcome unknown: some partitions may have their part of the batch: "
                                            + failure.getMessage());
                });
    }
}
