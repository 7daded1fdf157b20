package dev.sq.internal.cluster.routing;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.peers.PeerRecords;
import dev.sq.internal.cluster.proto.PartitionCall;
import dev.sq.internal.cluster.proto.PartitionReply;
import dev.sq.internal.cluster.proto.PeerRequest;
import dev.sq.internal.cluster.proto.PeerResponse;
import dev.sq.internal.cluster.proto.ReadCall;
import dev.sq.internal.cluster.replica.Leader;
import dev.sq.internal.cluster.replica.Replicas;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.Records;
import dev.sq.proto.v1.AckMode;
import dev.sq.proto.v1.PartitionInfo;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Appends to and reads from any partition of the cluster. Readers see only what is committed. */
public final class Partitions {
    /** A standing call is renewed this often, so that one whose callers have all gone comes to an end. */
    private static final Duration LONGEST_WAIT = Duration.ofSeconds(10);

    private static final Duration QUICK_TIMEOUT = Duration.ofSeconds(2);
    private static final Duration READ_TIMEOUT = Duration.ofSeconds(10);

    /** Hears of a partition's commits until it is removed, or has heard of a failure. */
    public interface Watcher {
        void committed(long commitOffset);

        void failed(Exception cause);
    }

    private final NodeContext node;
    private final Replicas replicas;
    private final LeaderCalls calls;
    private final Map<PartitionId, AppendLane> lanes = new HashMap<>();
    private final Map<PartitionId, CommitWatch> watches = new HashMap<>();

    public Partitions(NodeContext node, Replicas replicas) {
        this.node = node;
        this.replicas = replicas;
        calls = new LeaderCalls(node, replicas);
        node.peers()
                .handle(
                        PeerRequest.BodyCase.PARTITION,
                        request -> answer(request.getPartition()).map(PeerResponse.newBuilder()::setPartition));
    }

    public LeaderCalls leaders() {
        return calls;
    }

    /** Gives the batch's first offset. Batches for one partition are written in the order of the calls. */
    public Promise<Long> append(PartitionId id, RecordBatch batch, AckMode mode) {
        return lanes.computeIfAbsent(id, _ -> new AppendLane(node, replicas, calls, id, () -> lanes.remove(id)))
                .append(batch, mode);
    }

    public Promise<Fetched> read(PartitionId id, long offset, int maxBytes) {
        return read(id, offset, maxBytes, Integer.MAX_VALUE, ByteBuffer.allocate(0));
    }

    /**
     * The same, where the result may lie in {@code scratch}. Another node sends no more than {@code roomBytes}, and tells the
     * size of a larger batch instead, so that a crowd of readers cannot fill the memory of both with batches that they drop.
     */
    public Promise<Fetched> read(PartitionId id, long offset, int maxBytes, int roomBytes, ByteBuffer scratch) {
        return calls.call(
                id,
                READ_TIMEOUT,
                leader -> leader.read(offset, maxBytes, scratch)
                        .map(records -> new Fetched(records, leader.commitOffset())),
                request(
                        id,
                        PartitionCall.newBuilder()
                                .setRead(ReadCall.newBuilder()
                                        .setOffset(offset)
                                        .setMaxBytes(maxBytes)
                                        .setRoomBytes(roomBytes))),
                response -> fetchedOf(response.getPartition(), offset));
    }

    private static Fetched fetchedOf(PartitionReply reply, long offset) throws IOException {
        return reply.getNeededBytes() > 0
                ? new Fetched(Records.none(offset), reply.getOffset(), reply.getNeededBytes())
                : new Fetched(PeerRecords.unwrap(reply.getFormat(), reply.getRecords(), offset), reply.getOffset());
    }

    private static PartitionReply replyTo(ReadCall call, Records records, long commitOffset) {
        PartitionReply.Builder reply = PartitionReply.newBuilder().setOffset(commitOffset);
        if (call.getRoomBytes() > 0 && records.sizeBytes() > call.getRoomBytes()) {
            return reply.setNeededBytes(records.sizeBytes()).build();
        }
        return reply.setFormat(PeerRecords.tagOf(records.format()))
                .setRecords(PeerRecords.wrap(records))
                .build();
    }

    /** Gives an end that covers everything committed before the call, or fails. */
    public Promise<PartitionInfo> describe(PartitionId id) {
        return node.metadata().latest().then(_ -> describeUnconfirmed(id));
    }

    /** Asks the leader that this node knows of, which may have been replaced. The log reaches at least as far as it says. */
    public Promise<PartitionInfo> describeUnconfirmed(PartitionId id) {
        return call(id, PartitionCall.newBuilder().setDescribe(true), QUICK_TIMEOUT)
                .map(PartitionReply::getInfo);
    }

    /** Gives the first offset with a timestamp at or after {@code millis}, or else the commit offset. */
    public Promise<Long> offsetForTime(PartitionId id, long millis) {
        return node.metadata()
                .latest()
                .then(_ -> call(id, PartitionCall.newBuilder().setOffsetForTimeMs(millis), READ_TIMEOUT))
                .map(PartitionReply::getOffset);
    }

    public void watch(PartitionId id, Watcher watcher) {
        boolean isFirst = !watches.containsKey(id);
        CommitWatch watch = watches.computeIfAbsent(id, _ -> new CommitWatch());
        watch.add(watcher);
        if (isFirst) {
            watch.run(known -> awaitBeyond(id, known), () -> watches.remove(id));
        }
    }

    public void unwatch(PartitionId id, Watcher watcher) {
        CommitWatch watch = watches.get(id);
        if (watch != null) {
            watch.remove(watcher);
        }
    }

    /**
     * Fails every watcher unless a majority confirms this node's metadata. To a watcher, a leader that has been replaced
     * without knowing it looks like a partition that nobody writes to. Call this every second.
     */
    public void confirmWatches() {
        node.metadata().latest().onResult(_ -> {}, failure -> {
            if (node.metadata().isInDoubt()) {
                List.copyOf(watches.values()).forEach(watch -> watch.fail(failure));
            }
        });
    }

    /** A wait that ends because the leader changed has had its time, so the next leader is given its own. */
    private Promise<Long> awaitBeyond(PartitionId id, long known) {
        return call(id, PartitionCall.newBuilder().setAwaitBeyond(known), LONGEST_WAIT.plus(QUICK_TIMEOUT))
                .map(PartitionReply::getOffset)
                .recover(_ -> describeUnconfirmed(id).map(PartitionInfo::getLatestOffset));
    }

    private Promise<PartitionReply> call(PartitionId id, PartitionCall.Builder call, Duration timeout) {
        PeerRequest.Builder request = request(id, call);
        return calls.call(
                id, timeout, leader -> answer(leader, request.getPartition()), request, PeerResponse::getPartition);
    }

    private static PeerRequest.Builder request(PartitionId id, PartitionCall.Builder call) {
        return PeerRequest.newBuilder().setPartition(call.setPartition(id.toRef()));
    }

    private Promise<PartitionReply> answer(PartitionCall call) throws IOException {
        PartitionId id = PartitionId.of(call.getPartition());
        if (call.hasAppend()) {
            RecordBatch batch = RecordBatch.reuse(PeerRecords.unwrap(
                    call.getAppend().getFormat(), call.getAppend().getRecords(), 0));
            if (call.getAppend().hasExpectedOffset()) {
                batch.expectOffset(call.getAppend().getExpectedOffset());
            }
            batch.markRetry(call.getAppend().getRetryAgeMs());
            if (call.getAppend().getMayStartSequence()) {
                batch.allowSequenceStart();
            }
            return AppendLane.appendHere(
                            node, replicas, id, batch, call.getAppend().getAckMode())
                    .map(Partitions::offset);
        }
        return calls.established(id).then(leader -> answer(leader, call));
    }

    private Promise<PartitionReply> answer(Leader leader, PartitionCall call) throws RequestException {
        return switch (call.getCallCase()) {
            case READ ->
                leader.read(call.getRead().getOffset(), call.getRead().getMaxBytes())
                        .map(records -> replyTo(call.getRead(), records, leader.commitOffset()));
            case AWAIT_BEYOND -> {
                Promise<Done> passed = leader.committed(call.getAwaitBeyond() + 1);
                if (!passed.isDone()) {
                    passed.whenDone(node.io().loop().schedule(LONGEST_WAIT, () -> passed.succeed(Done.DONE))::cancel);
                }
                yield passed.map(_ -> offset(leader.commitOffset()));
            }
            case OFFSET_FOR_TIME_MS ->
                leader.offsetForTime(call.getOffsetForTimeMs()).map(Partitions::offset);
            case DESCRIBE ->
                Promise.of(
                        PartitionReply.newBuilder().setInfo(leader.describe()).build());
            case APPEND, CALL_NOT_SET -> throw RequestException.invalid("unknown call");
        };
    }

    private static PartitionReply offset(long offset) {
        return PartitionReply.newBuilder().setOffset(offset).build();
    }
}
