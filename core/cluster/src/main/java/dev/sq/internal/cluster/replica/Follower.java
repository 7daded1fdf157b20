package dev.sq.internal.cluster.replica;

import dev.sq.internal.cluster.peers.PeerRecords;
import dev.sq.internal.cluster.proto.LeaderLog;
import dev.sq.internal.cluster.proto.ReplicaProgress;
import dev.sq.internal.cluster.proto.ReplicaUpdate;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.protocol.FeatureLevel;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.log.LogView;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;

/** A replica's role in an epoch that another node leads. */
final class Follower {
    private static final System.Logger LOG = System.getLogger(Follower.class.getName());
    private static final String AWAITS_REPAIR = "its log is damaged, and waits for a repair";

    private final ReplicaLog log;
    private boolean active = true;
    private boolean reconciled;
    private boolean reconciling;

    private long shippedEndOffset;

    /** Where the leader's log ended at first contact. Nothing that this node ever acknowledged lies beyond it. */
    private long wholeAtOffset = Long.MAX_VALUE;

    Follower(ReplicaLog log) {
        this.log = log;
    }

    /** Refuses all updates from now on. */
    void end() {
        active = false;
    }

    long shippedEndOffset() {
        return shippedEndOffset;
    }

    Promise<ReplicaProgress> apply(ReplicaUpdate update) {
        if (!active || reconciling || !(reconciled || update.hasReconcile())) {
            return Promise.of(refusal(
                    active && reconciling
                            ? "it is still busy with an earlier update"
                            : "it is stopping, or has not yet compared its log with the leader's"));
        }
        Promise<Boolean> applied = Promise.attempt(
                () -> update.hasReconcile() ? reconcile(update) : append(update).map(_ -> true));
        return applied.then(matches -> matches
                        ? followUp(update).map(_ -> progress())
                        : Promise.of(ReplicaProgress.newBuilder()
                                .setNeedsProducers(true)
                                .build()))
                .recover(failure -> Promise.of(refusal(failure)));
    }

    static ReplicaProgress refusal(Exception cause) {
        return refusal(String.valueOf(cause.getMessage()));
    }

    static ReplicaProgress refusal(String problem) {
        return ReplicaProgress.newBuilder().setProblem(problem).build();
    }

    private Promise<?> append(ReplicaUpdate update) throws IOException {
        if (update.getRecords().isEmpty()) {
            return Promise.done();
        }
        if (log.view().awaitsRepair()) {
            throw new IOException(AWAITS_REPAIR);
        }
        Records records = PeerRecords.unwrap(update.getFormat(), update.getRecords(), update.getFirstOffset());
        if (records.format() != SegmentFormat.V1 && !log.isMarked(FeatureLevel.TWO)) {
            // The leader may hear of the level first. Appending after the mark would let later updates overtake this
            // one.
            reconciled = false;
            return log.markLevel(FeatureLevel.TWO)
                    .then(_ -> Promise.failed(new IOException("it had not yet recorded feature level 2")));
        }
        return log.local().append(records);
    }

    /** Makes the log a prefix of the leader's. Gives false if that needs the producers' state first. */
    private Promise<Boolean> reconcile(ReplicaUpdate update) {
        LeaderLog leader = update.getReconcile();
        EpochHistory history = new EpochHistory(leader.getEpochsList());
        reconciling = true;
        Promise<Boolean> done = log.inTurn(() -> {
            if (!active) {
                throw new IOException("the epoch is over");
            }
            LogView view = log.view();
            long agreed = Math.max(view.localStartOffset(), log.history().agreementWith(history, view.endOffset()));
            if (agreed < leader.getLocalStartOffset() && !leader.hasProducers()) {
                return Promise.of(false);
            }
            if (agreed < view.endOffset()) {
                LOG.log(
                        Level.INFO,
                        "%s drops offsets %d to %d, which its new leader does not have"
                                .formatted(log.id(), agreed, view.endOffset() - 1));
            }
            Promise<Done> truncated = agreed < view.endOffset() ? log.local().truncate(agreed) : Promise.done();
            return truncated.then(_ -> log.store(history, log.isWhole())).then(_ -> goOn(update));
        });
        done.whenDone(() -> reconciling = false);
        return done;
    }

    /** A restored leader's log may begin inside one of this log's batches, so only the cut shows where this one ends. */
    private Promise<Boolean> goOn(ReplicaUpdate update) {
        LeaderLog leader = update.getReconcile();
        boolean restarts = log.view().endOffset() < leader.getLocalStartOffset();
        if (restarts && !leader.hasProducers()) {
            return Promise.of(false);
        }
        Promise<Done> ready = restarts ? restart(update.getStartOffset(), leader) : Promise.done();
        return ready.map(_ -> {
            reconciled = true;
            wholeAtOffset = Math.min(wholeAtOffset, leader.getEndOffset());
            return true;
        });
    }

    private Promise<Done> restart(long startOffset, LeaderLog leader) {
        LOG.log(
                Level.INFO,
                "%s goes on at offset %d; what lies before is in the object store or has expired"
                        .formatted(log.id(), leader.getLocalStartOffset()));
        return log.local()
                .restartAt(
                        Math.min(startOffset, leader.getLocalStartOffset()),
                        leader.getLocalStartOffset(),
                        ByteBuffer.wrap(leader.getProducers().toByteArray()));
    }

    private Promise<Done> followUp(ReplicaUpdate update) {
        shippedEndOffset = Math.max(shippedEndOffset, update.getShippedEndOffset());

        long start = Math.min(update.getStartOffset(), log.view().endOffset());
        Promise<Done> started =
                active && start > log.view().startOffset() ? log.local().deleteBefore(start) : Promise.done();
        return started.then(done -> log.isWhole() || !hasCaughtUp()
                ? Promise.of(done)
                : log.inTurn(() -> log.store(log.history(), log.isWhole() || hasCaughtUp())));
    }

    private boolean hasCaughtUp() {
        return active && log.view().endOffset() >= wholeAtOffset;
    }

    private ReplicaProgress progress() {
        // Once the epoch is over, the log may have been cut and filled by another leader.
        return ReplicaProgress.newBuilder()
                .setAccepted(active && !log.view().awaitsRepair())
                .setEndOffset(log.view().endOffset())
                .setStartOffset(log.view().startOffset())
                .setWhole(log.isWhole())
                .setProblem(log.view().awaitsRepair() ? AWAITS_REPAIR : "")
                .build();
    }
}
