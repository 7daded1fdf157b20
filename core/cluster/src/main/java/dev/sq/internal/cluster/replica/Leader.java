package dev.sq.internal.cluster.replica;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OUTCOME_UNKNOWN;

import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.base.StalledJobs;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.consensus.StallWatch;
import dev.sq.internal.cluster.proto.PartitionState;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.EventLoop;
import dev.sq.internal.io.Promise;
import dev.sq.internal.protocol.FeatureLevel;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.log.LogListener;
import dev.sq.internal.storage.log.LogView;
import dev.sq.internal.storage.log.OffsetOutOfRangeException;
import dev.sq.internal.storage.log.OutOfSequenceException;
import dev.sq.internal.storage.log.ReadRange;
import dev.sq.proto.v1.AckMode;
import dev.sq.proto.v1.PartitionInfo;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.TreeMap;
import java.util.function.ObjLongConsumer;
import java.util.function.ToLongFunction;
import java.util.stream.Stream;

/**
 * A replica's role in an epoch that it leads. It streams records to its followers while it syncs them itself, and
 * commits what a majority has. Nothing counts as committed, old records included, before a majority has reached the
 * start of this epoch.
 */
public final class Leader implements LogListener {
    private static final System.Logger LOG = System.getLogger(Leader.class.getName());

    private static final Duration CATCH_UP_GRACE = Duration.ofSeconds(5);

    private record Append(RecordBatch batch, AckMode mode, Promise<Long> result) {}

    private record Waiter(long endOffset, Promise<Done> promise) {}

    private final NodeContext node;
    private final ReplicaLog log;
    private final long epoch;
    private final long epochStartOffset;
    private final LeaderResources resources;
    private final Runnable onUnsettled;
    private final Map<String, FollowerLink> links = new TreeMap<>();
    private final PriorityQueue<Waiter> waiters = new PriorityQueue<>(Comparator.comparingLong(Waiter::endOffset));
    private final Promise<Done> established = new Promise<>();
    private final Queue<Append> held = new ArrayDeque<>();
    private final Succession succession;
    private final StallWatch writes;
    private final StallWatch catchUp;
    private PartitionState partition;
    private List<Records> beingWritten = List.of();
    private long commitOffset = -1;
    private int appending;
    private int waitersAfterPurge;
    private boolean hasReaders;
    private boolean active = true;

    Leader(
            NodeContext node,
            ReplicaLog log,
            PartitionState partition,
            LeaderResources resources,
            Runnable onUnsettled) {
        this.onUnsettled = onUnsettled;
        this.node = node;
        this.log = log;
        this.partition = partition;
        this.resources = resources;
        epoch = partition.getEpoch();
        epochStartOffset = log.history().starts().getLast().getOffset();
        succession = new Succession(node, this, log, links);
        writes = new StallWatch(node, "write", log.id());
        catchUp = new StallWatch(node, "catch-up", log.id(), CATCH_UP_GRACE);
    }

    /** Gives the batch's first offset once it is as safe as {@code mode} asks. A refusal with NO_LEADER wrote nothing. */
    public Promise<Long> append(RecordBatch batch, AckMode mode) {
        if (batch.format() != SegmentFormat.V1) {
            try {
                node.metadata().current().requireLevel(FeatureLevel.TWO, "segment format 2");
            } catch (RequestException tooEarly) {
                return Promise.failed(tooEarly);
            }
        }
        Append append = new Append(batch, mode, new Promise<>());
        EventLoop.Timer timer = resources.appendTimeouts().start(() -> timeOut(append));
        append.result().whenDone(timer::cancel);
        held.add(append);
        releaseHeld();
        return append.result();
    }

    private void timeOut(Append append) {
        append.result()
                .fail(
                        held.remove(append)
                                ? new RequestException(
                                        ERROR_REASON_NO_LEADER,
                                        log.id() + " takes no writes while it is being repaired or handed over")
                                : outcomeUnknown("was not confirmed by a majority of its replicas in time"));
    }

    private void releaseHeld() {
        while (!held.isEmpty() && (!active || takesWrites())) {
            write(held.remove());
        }
    }

    private boolean takesWrites() {
        return !succession.isUnderWay() && (links.isEmpty() || !log.view().awaitsRepair());
    }

    private void write(Append append) {
        Promise<Long> result = append.result();
        int count = append.batch().count();
        if (!active) {
            result.fail(notLeader());
            return;
        }
        appending++;
        Promise<Long> synced = log.local().append(append.batch());
        AckMode mode = append.mode();
        synced.whenDone(() -> appending--);
        synced.onResult(_ -> writes.cleared(), failure -> {
            if (active && failure instanceof IOException) {
                writes.failed(failure);
            }
        });
        synced.then(first -> mode == AckMode.ACK_MODE_LOCAL
                        ? Promise.of(first)
                        : committedUnless(result, first + count).map(_ -> first))
                .recover(failure -> {
                    if (failure instanceof OutOfSequenceException) {
                        // Until the log that refused it is committed, an earlier leader's log with this batch may win.
                        return committedUnless(result, log.view().endOffset())
                                .then(_ -> confirm())
                                .then(_ -> Promise.failed(failure));
                    }
                    throw active ? failure : outcomeUnknown("lost its leader before it was confirmed");
                })
                .forwardTo(result);
    }

    /**
     * Fails if another replica has taken over. One that has been cut off does not know how far the log has gone on, so this
     * comes before saying where it ends, or that it lacks a producer's batch.
     */
    public Promise<Done> confirm() {
        Promise<?> news = links.isEmpty() ? Promise.done() : node.metadata().latest();
        return news.discard()
                .recover(_ -> Promise.failed(notLeader()))
                .then(_ -> active ? Promise.done() : Promise.failed(notLeader()));
    }

    private Promise<Done> committedUnless(Promise<?> givenUp, long endOffset) {
        Promise<Done> committed = committed(endOffset);
        givenUp.onResult(_ -> {}, committed::fail);
        return committed;
    }

    /** Completes when the commit offset has reached {@code endOffset}. The caller may complete it to stop waiting. */
    public Promise<Done> committed(long endOffset) {
        if (!active) {
            return Promise.failed(notLeader());
        }
        if (commitOffset >= endOffset) {
            return Promise.done();
        }
        Waiter waiter = new Waiter(endOffset, new Promise<>());
        waiters.add(waiter);
        if (waiters.size() > 2 * waitersAfterPurge + 1) {
            purgeWaiters();
        }
        return waiter.promise();
    }

    /** Readers that give up would otherwise pile up between the rare ticks of a quiet partition. */
    private void purgeWaiters() {
        waiters.removeIf(waiter -> waiter.promise().isDone());
        waitersAfterPurge = waiters.size();
    }

    /** Completes once the commit offset is known, and with it what readers may see. */
    public Promise<Done> established() {
        return established;
    }

    /** Reads committed records, once {@link #established}. */
    public Promise<Records> read(long offset, int maxBytes) {
        return read(offset, maxBytes, ByteBuffer.allocate(0));
    }

    /** The same, where the result may lie in {@code scratch}. */
    public Promise<Records> read(long offset, int maxBytes, ByteBuffer scratch) {
        if (offset > commitOffset) {
            return Promise.failed(
                    new OffsetOutOfRangeException(log.id(), offset, log.view().startOffset(), commitOffset));
        }
        hasReaders = true;
        return resources
                .recent()
                .read(this, offset, commitOffset, maxBytes)
                .filter(_ -> offset >= log.view().startOffset())
                .map(Promise::of)
                .orElseGet(() -> log.tiers().read(new ReadRange(offset, commitOffset, maxBytes, false, scratch)));
    }

    /** Gives the first committed offset at or after a time, or else the commit offset. */
    public Promise<Long> offsetForTime(long millis) {
        long end = commitOffset;
        return log.tiers().offsetForTime(millis).map(found -> Math.min(found.orElse(end), end));
    }

    /** The epoch in which the record at {@code offset} was written, or will be. */
    public long epochOf(long offset) {
        return log.history().epochOf(offset);
    }

    /** One past the last committed record of this epoch or an earlier one. */
    public long endOf(long someEpoch) {
        return Math.min(commitOffset, log.history().endOf(someEpoch));
    }

    /** Makes a committed offset the start of the log, and completes once any later leader will know. */
    public Promise<Done> deleteBefore(long offset) {
        if (offset < 0 || offset > commitOffset) {
            return Promise.failed(
                    new OffsetOutOfRangeException(log.id(), offset, log.view().startOffset(), commitOffset));
        }
        long deadline = node.now() + node.settings().replicationTimeout().toMillis();
        Promise<Done> deleted = active ? log.local().deleteBefore(offset) : Promise.failed(notLeader());
        return deleted.then(_ -> Promise.repeat(() -> {
            if (!active || node.now() > deadline) {
                throw outcomeUnknown("that deletes records was not confirmed by a majority of its replicas");
            }
            return agreedStartOffset() >= offset
                    ? Promise.of(false)
                    : node.io().loop().sleep(Duration.ofMillis(20)).map(_ -> true);
        }));
    }

    public PartitionInfo describe() {
        LogView view = log.view();
        return PartitionInfo.newBuilder()
                .setPartition(log.id().partition())
                .setLeader(node.id())
                .setLeaderEpoch(epoch)
                .setEarliestOffset(view.startOffset())
                .setLatestOffset(commitOffset)
                .setEarliestLocalOffset(Math.max(view.startOffset(), view.localStartOffset()))
                .setShippedOffset(view.shippedEndOffset())
                .setSizeBytes(view.sizeBytes())
                .addAllStalledJobs(StalledJobs.of(
                        node.stalls().of(log.id().topic(), log.id().partition())))
                .addAllReplicas(partition.getReplicasList())
                .addAllInSyncReplicas(partition.getReplicasList().stream()
                        .filter(replica -> isInSync(replica, 0))
                        .toList())
                .build();
    }

    @Override
    public void writing(List<Records> group) {
        beingWritten = group;
        links.values().forEach(FollowerLink::advance);
    }

    @Override
    public void writeFailed(Exception cause) {
        if (active && !links.isEmpty()) {
            // Followers may have these offsets already, so this epoch cannot give them to other records.
            LOG.log(Level.WARNING, node.id() + " gives up leading " + log.id() + ": " + cause.getMessage());
            end();
        }
    }

    @Override
    public void changed() {
        if (hasReaders && assignedEndOffset() == log.view().endOffset()) {
            beingWritten.forEach(synced -> resources.recent().add(this, synced));
        }
        beingWritten = List.of();
        advanceCommit();
        links.values().forEach(FollowerLink::advance);
        releaseHeld();
    }

    void advanceCommit() {
        long own = log.view().endOffset();
        long majority = Math.min(own, onMajority(own, FollowerLink::matchOffset));
        if (!active || majority < epochStartOffset || majority <= commitOffset) {
            return;
        }
        commitOffset = majority;
        if (!established.isDone()) {
            established.succeed(Done.DONE);
            succession.settle();
        }
        while (!waiters.isEmpty() && waiters.element().endOffset() <= commitOffset) {
            waiters.remove().promise().succeed(Done.DONE);
        }
        succession.proceedIfDrained();
    }

    /** The start of the log that any later leader will know of. */
    long agreedStartOffset() {
        return Math.min(log.view().startOffset(), onMajority(log.view().startOffset(), FollowerLink::startOffset));
    }

    private long onMajority(long own, ToLongFunction<FollowerLink> ofFollower) {
        long[] values = new long[partition.getReplicasCount()];
        for (int i = 0; i < values.length; i++) {
            FollowerLink link = links.get(partition.getReplicas(i));
            values[i] = link == null ? own : ofFollower.applyAsLong(link);
        }
        Arrays.sort(values);
        return values[(values.length - 1) / 2];
    }

    /** Takes in a change within the same epoch. */
    void update(PartitionState latest) {
        partition = latest;
        Stream.concat(latest.getReplicasList().stream(), latest.getTargetList().stream())
                .filter(peer -> !peer.equals(node.id()))
                .forEach(peer -> links.computeIfAbsent(
                        peer,
                        _ -> new FollowerLink(node, this, log, peer, resources.outbox(peer), resources.catchUp())));
        links.values().forEach(FollowerLink::tick);
        advanceCommit();
        releaseHeld();
    }

    void tick() {
        purgeWaiters();
        links.values().forEach(FollowerLink::tick);
        reportFollowers();
        succession.tick();
        releaseHeld();
    }

    /** Whether the partition is where it belongs, and every follower has it all. */
    boolean isSettled() {
        return active && succession.isSettled() && links.values().stream().allMatch(FollowerLink::isSettled);
    }

    void unsettle() {
        onUnsettled.run();
    }

    private void reportFollowers() {
        String problems = "";
        for (FollowerLink link : links.values()) {
            String problem = link.problem().orElse(null);
            if (problem != null) {
                problems = problems.isEmpty() ? problem : problems + "; " + problem;
            }
        }
        if (problems.isEmpty()) {
            catchUp.cleared();
        } else {
            catchUp.failed(problems);
        }
    }

    void end() {
        active = false;
        unsettle();
        writes.cleared();
        catchUp.cleared();
        succession.end();
        established.fail(notLeader());
        while (!waiters.isEmpty()) {
            waiters.remove().promise().fail(notLeader());
        }
        releaseHeld();
    }

    /** Whether every replica could vote, and keeps up. */
    boolean isFullyReplicated() {
        return partition.getReplicasList().stream().allMatch(replica -> isInSync(replica, 0));
    }

    /** How many records each follower lacks. One that has not answered in this epoch lacks at least the epoch's own. */
    void forEachLag(ObjLongConsumer<String> action) {
        links.forEach((peer, link) -> action.accept(
                peer,
                Math.max(
                        0, log.view().endOffset() - (link.matchOffset() < 0 ? epochStartOffset : link.matchOffset()))));
    }

    boolean isInSync(String replica, long forMillis) {
        FollowerLink link = links.get(replica);
        return link == null ? replica.equals(node.id()) : link.hasBeenInSync(forMillis);
    }

    /** Whether every append that was taken has been written. */
    public boolean isIdle() {
        return !isWriting() && held.isEmpty();
    }

    boolean isWriting() {
        return appending > 0;
    }

    public boolean isActive() {
        return active;
    }

    public boolean hasFollowers() {
        return !links.isEmpty();
    }

    public long epoch() {
        return epoch;
    }

    /** One past the last record that a majority has synced, or -1 until that is known. */
    public long commitOffset() {
        return commitOffset;
    }

    public ReplicaLog log() {
        return log;
    }

    long assignedEndOffset() {
        return beingWritten.isEmpty()
                ? log.view().endOffset()
                : beingWritten.getLast().endOffset();
    }

    List<Records> beingWritten() {
        return beingWritten;
    }

    PartitionState partition() {
        return partition;
    }

    Succession succession() {
        return succession;
    }

    private RequestException notLeader() {
        return new RequestException(ERROR_REASON_NO_LEADER, node.id() + " no longer leads " + log.id());
    }

    private RequestException outcomeUnknown(String why) {
        return new RequestException(
                ERROR_REASON_OUTCOME_UNKNOWN, "outcome unknown: a write to " + log.id() + " " + why);
    }
}
