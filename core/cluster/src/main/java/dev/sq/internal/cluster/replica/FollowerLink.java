package dev.sq.internal.cluster.replica;

import com.google.protobuf.ByteString;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.peers.PeerRecords;
import dev.sq.internal.cluster.proto.LeaderLog;
import dev.sq.internal.cluster.proto.Member;
import dev.sq.internal.cluster.proto.ReplicaProgress;
import dev.sq.internal.cluster.proto.ReplicaUpdate;
import dev.sq.internal.io.Promise;
import dev.sq.internal.record.Records;
import dev.sq.internal.storage.log.LogView;
import dev.sq.internal.storage.log.ReadRange;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * A leader's knowledge of one follower. It reconciles the two logs, and then streams records without waiting for
 * answers. After any failure it reconciles again, which does no harm to a follower that is in order.
 */
final class FollowerLink {
    private static final System.Logger LOG = System.getLogger(FollowerLink.class.getName());
    private static final long RETRY_MILLIS = 200;
    private static final long PROGRESS_LOG_MILLIS = 5000;

    private enum State {
        APART,
        RECONCILING,
        STREAMING
    }

    private final NodeContext node;
    private final Leader leader;
    private final ReplicaLog log;
    private final String peer;
    private final Outbox outbox;
    private final Throttle catchUp;
    private State state = State.APART;

    /** Rises whenever the link starts over, so that late answers can be told. */
    private int attempt;

    private long nextOffset;
    private boolean reading;
    private int unanswered;
    private long retryAtMillis;
    private long peerStartedIndex;
    private ReplicaProgress progress = ReplicaProgress.getDefaultInstance();
    private ReplicaUpdate lastNews = ReplicaUpdate.getDefaultInstance();
    private long leaderEndAtLastTick = Long.MAX_VALUE;
    private long inSyncSinceMillis = Long.MAX_VALUE;
    private long nextProgressLogMillis;
    private boolean loggedCatchUp;

    /** Why the link last started over, unless the follower has taken records since, or has them all. */
    private @Nullable String problem;

    FollowerLink(NodeContext node, Leader leader, ReplicaLog log, String peer, Outbox outbox, Throttle catchUp) {
        this.node = node;
        this.leader = leader;
        this.log = log;
        this.peer = peer;
        this.outbox = outbox;
        this.catchUp = catchUp;
    }

    /** How far the follower is known to have synced the leader's log, or -1. */
    long matchOffset() {
        return progress.getAccepted() ? progress.getEndOffset() : -1;
    }

    /** What holds up a follower that answers. One that does not shows as a node that is down. */
    Optional<String> problem() {
        return problem == null || !node.liveness().isUp(peer) ? Optional.empty() : Optional.of(peer + ": " + problem);
    }

    long startOffset() {
        return progress.getStartOffset();
    }

    /** Whether it could vote, and has kept up for at least {@code millis}. */
    boolean hasBeenInSync(long millis) {
        return state == State.STREAMING
                && progress.getWhole()
                && node.liveness().isUp(peer)
                && node.now() - millis >= inSyncSinceMillis;
    }

    boolean isSettled() {
        return unanswered == 0 && problem == null && hasBeenInSync(0);
    }

    void tick() {
        Member member = node.metadata().current().members().get(peer);
        if (member != null && member.getStartedIndex() != peerStartedIndex) {
            // A new process knows nothing of this link, and may have an empty disk.
            peerStartedIndex = member.getStartedIndex();
            progress = ReplicaProgress.getDefaultInstance();
            startOver(0);
        }
        boolean keepsUp =
                state == State.STREAMING && matchOffset() >= Math.min(leaderEndAtLastTick, leader.assignedEndOffset());
        inSyncSinceMillis = keepsUp ? Math.min(inSyncSinceMillis, node.now()) : Long.MAX_VALUE;
        leaderEndAtLastTick = leader.assignedEndOffset();
        if (keepsUp && loggedCatchUp) {
            loggedCatchUp = false;
            LOG.log(Level.INFO, peer + " has caught up with " + log.id());
        }
        if (state == State.STREAMING && unanswered == 0 && !news().build().equals(lastNews)) {
            send(news());
        }
        advance();
    }

    /** Sends whatever the follower lacks, as far as there is room. */
    void advance() {
        if (!leader.isActive()) {
            return;
        }
        if (state == State.APART
                && node.now() >= retryAtMillis
                && node.liveness().isUp(peer)) {
            state = State.RECONCILING;
            reconcile(false);
        }
        if (state != State.STREAMING || reading) {
            return;
        }
        List<Records> writing = leader.beingWritten();
        if (!writing.isEmpty() && writing.getFirst().firstOffset() == nextOffset && outbox.hasRoom()) {
            sendRecords(writing);
        } else if (nextOffset < log.view().endOffset()) {
            sendFromDisk();
        }
    }

    private void reconcile(boolean withProducers) {
        int current = attempt;
        long localStart = log.view().localStartOffset();
        LeaderLog.Builder own = LeaderLog.newBuilder()
                .addAllEpochs(log.history().starts())
                .setLocalStartOffset(localStart)
                .setEndOffset(leader.assignedEndOffset());
        Promise<LeaderLog.Builder> described = withProducers
                ? log.local().producersAt(localStart).map(producers -> own.setProducers(ByteString.copyFrom(producers)))
                : Promise.of(own);
        described
                .then(ready -> localStart == log.view().localStartOffset()
                        ? outbox.send(news().setReconcile(ready).build())
                        : Promise.failed(new IOException("trimmed meanwhile")))
                .onResult(
                        answer -> {
                            if (current != attempt || !leader.isActive()) {
                                return;
                            }
                            if (answer.getNeedsProducers() && !withProducers) {
                                reconcile(true);
                                return;
                            }
                            state = State.STREAMING;
                            nextOffset = answer.getEndOffset();
                            progress = answer;
                            hear(current, answer);
                        },
                        failure -> hear(current, Follower.refusal(failure)));
    }

    private void sendFromDisk() {
        int current = attempt;
        reading = true;
        ReadRange range = new ReadRange(nextOffset, Long.MAX_VALUE, Outbox.READ_BYTES, true);
        // Only closed segments are throttled, so a follower that is a moment behind never waits.
        boolean isFarBehind = nextOffset < log.view().active().baseOffset() && nextOffset < leader.commitOffset();
        outbox.withRoom(() -> log.local().read(range))
                .then(records -> {
                    if (current == attempt && leader.isActive()) {
                        sendRecords(List.of(records));
                    }
                    return isFarBehind ? logCatchUp().spend(records.sizeBytes()) : Promise.done();
                })
                .onResult(
                        _ -> {
                            reading = false;
                            advance();
                        },
                        failure -> {
                            reading = false;
                            if (range.offset() < log.view().localStartOffset()) {
                                // Trimming has overtaken the follower, which is told where to go on when it reconciles.
                                startOver(0);
                                return;
                            }
                            problem = "the leader cannot read offset " + range.offset() + " for it: "
                                    + failure.getMessage();
                            startOver(RETRY_MILLIS);
                        });
    }

    private Throttle logCatchUp() {
        if (node.now() >= nextProgressLogMillis) {
            nextProgressLogMillis = node.now() + PROGRESS_LOG_MILLIS;
            loggedCatchUp = true;
            LOG.log(
                    Level.INFO,
                    "%s is catching up with %s: at offset %d of %d"
                            .formatted(peer, log.id(), nextOffset, log.view().endOffset()));
        }
        return catchUp;
    }

    /** A group has one format. Its bytes are joined without being copied. */
    private void sendRecords(List<Records> group) {
        ByteString bytes =
                ByteString.copyFrom(group.stream().map(PeerRecords::wrap).toList());
        nextOffset = group.getLast().endOffset();
        send(news().setFirstOffset(group.getFirst().firstOffset())
                .setFormat(PeerRecords.tagOf(group.getFirst().format()))
                .setRecords(bytes));
    }

    private void send(ReplicaUpdate.Builder update) {
        int current = attempt;
        lastNews = news().build();
        unanswered++;
        Promise<ReplicaProgress> answer = outbox.send(update.build());
        answer.whenDone(() -> unanswered--);
        answer.onResult(heard -> hear(current, heard), failure -> hear(current, Follower.refusal(failure)));
    }

    private void hear(int answeredAttempt, ReplicaProgress answer) {
        if (answeredAttempt != attempt || !leader.isActive()) {
            return;
        }
        if (!answer.getAccepted()) {
            problem = answer.getProblem().isEmpty()
                    ? "it refuses the leader's records, and gives no reason"
                    : answer.getProblem();
            startOver(RETRY_MILLIS);
            return;
        }
        if (answer.getEndOffset() > progress.getEndOffset()
                || answer.getEndOffset() >= log.view().endOffset()) {
            problem = null;
        }
        if (answer.getEndOffset() >= progress.getEndOffset()) {
            progress = answer;
        }
        leader.advanceCommit();
        advance();
    }

    private void startOver(long pauseMillis) {
        attempt++;
        leader.unsettle();
        state = State.APART;
        lastNews = ReplicaUpdate.getDefaultInstance();
        retryAtMillis = node.now() + pauseMillis;
    }

    /** What goes along with every update, and alone when it changes while there are no records to send. */
    private ReplicaUpdate.Builder news() {
        LogView view = log.view();
        return ReplicaUpdate.newBuilder()
                .setPartition(log.id().toRef())
                .setEpoch(leader.epoch())
                .setStartOffset(view.startOffset())
                .setShippedEndOffset(view.shippedEndOffset() > view.startOffset() ? view.shippedEndOffset() : 0);
    }
}
