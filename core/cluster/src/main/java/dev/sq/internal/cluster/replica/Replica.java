package dev.sq.internal.cluster.replica;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;

import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.base.TopicSettings;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.consensus.StallWatch;
import dev.sq.internal.cluster.proto.NewEpoch;
import dev.sq.internal.cluster.proto.PartitionChange;
import dev.sq.internal.cluster.proto.PartitionState;
import dev.sq.internal.cluster.proto.ReplicaProgress;
import dev.sq.internal.cluster.proto.ReplicaUpdate;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.cluster.proto.Vote;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.storage.log.LogListener;
import dev.sq.internal.storage.log.LogView;
import dev.sq.internal.storage.log.Retention;
import dev.sq.internal.storage.tier.Archiver;
import dev.sq.internal.storage.tier.Bucket;
import dev.sq.internal.storage.tier.TopicLabel;
import java.util.Optional;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/** An open copy of a partition, in the role that the metadata gives it. */
public final class Replica {

    private static final long RESIGN_PAUSE_MILLIS = 1000;

    private final NodeContext node;
    private final ReplicaLog log;
    private final LeaderResources resources;
    private final Repairer repairer;
    private final Optional<Archiver> archiver;
    private final StallWatch takingLead;
    private final StallWatch retention;
    private final StallWatch maintenance;
    private TopicState topic;
    private PartitionState partition = PartitionState.getDefaultInstance();
    private Follower follower;
    private @Nullable Leader leader;
    private Promise<Leader> leading = new Promise<>();
    private Runnable onUnsettled = () -> {};
    private boolean starting;
    private boolean expiring;
    private boolean closed;
    private long resignAtMillis;

    Replica(
            NodeContext node,
            ReplicaLog log,
            TopicState topic,
            Optional<Bucket> bucket,
            LeaderResources resources,
            Repairer.Limits repairs) {
        this.node = node;
        this.log = log;
        this.topic = topic;
        this.resources = resources;
        follower = new Follower(log);
        repairer = new Repairer(node, log, repairs);
        takingLead = new StallWatch(node, "lead", log.id());
        retention = new StallWatch(node, "retention", log.id());
        maintenance = new StallWatch(node, "maintain", log.id());
        archiver = bucket.filter(_ -> !log.id().isInternal())
                .map(store -> new Archiver(
                        node.io(),
                        store,
                        log.local(),
                        this::label,
                        () -> node.metadata().current().deletedIds(log.id().topic()),
                        this::duty));
    }

    public ReplicaLog log() {
        return log;
    }

    /** The role, while this node leads. */
    public Optional<Leader> leader() {
        return Optional.ofNullable(leader).filter(Leader::isActive);
    }

    /** Gives the role once this node has taken it up. Only while the metadata names this node as the leader. */
    Promise<Leader> leading() {
        return leading;
    }

    void update(TopicState latestTopic) {
        PartitionState latest = latestTopic.getPartitions(log.id().partition());
        topic = latestTopic;
        if (latest.equals(partition)) {
            return;
        }
        boolean newEpoch = latest.getEpoch() != partition.getEpoch();
        partition = latest;
        onUnsettled.run();
        if (newEpoch) {
            endEpoch();
        }
        leader().ifPresent(role -> role.update(latest));
        leadIfChosen();
    }

    private void endEpoch() {
        takingLead.cleared();
        retention.cleared();
        follower.end();
        follower = new Follower(log);
        Leader ended = leader;
        Promise<Leader> awaited = leading;
        leader = null;
        leading = new Promise<>();
        log.local().setListener(new LogListener() {});
        if (ended != null) {
            ended.end();
        }
        awaited.fail(new RequestException(ERROR_REASON_NO_LEADER, node.id() + " no longer leads " + log.id()));
    }

    private void leadIfChosen() {
        if (closed || starting || leader != null || !partition.getLeader().equals(node.id())) {
            return;
        }
        starting = true;
        long epoch = partition.getEpoch();
        Promise<Done> begun = log.inTurn(() -> epoch == partition.getEpoch() ? beginEpoch(epoch) : Promise.done());
        begun.whenDone(() -> starting = false);
        begun.onResult(
                _ -> {
                    if (epoch != partition.getEpoch() || closed) {
                        leadIfChosen();
                        return;
                    }
                    Leader role = new Leader(node, log, partition, resources, onUnsettled);
                    leader = role;
                    takingLead.cleared();
                    log.local().setListener(role);
                    role.update(partition);
                    leading.succeed(role);
                },
                failure -> {
                    if (!closed && epoch == partition.getEpoch()) {
                        takingLead.failed(failure);
                    }
                    resignUnlessAlone(epoch);
                });
    }

    private Promise<Done> beginEpoch(long epoch) {
        LogView view = log.view();
        EpochHistory history = log.history().upTo(view.endOffset());
        Promise<Done> stored = log.store(
                history.lastEpoch() == epoch ? history : history.begin(epoch, view.endOffset(), view.startOffset()),
                true);
        return stored.then(done -> partition.getStartOffset() > view.startOffset()
                ? log.local().deleteBefore(partition.getStartOffset())
                : Promise.of(done));
    }

    private void resignUnlessAlone(long epoch) {
        if (partition.getReplicasCount() > 1) {
            resign(epoch);
        }
    }

    private void resign(long epoch) {
        if (node.now() >= resignAtMillis) {
            resignAtMillis = node.now() + RESIGN_PAUSE_MILLIS;
            String successor = partition.getReplicasList().stream()
                    .filter(peer -> !peer.equals(node.id()) && node.liveness().canLead(peer))
                    .findFirst()
                    .orElse("");
            node.metadata()
                    .change(PartitionChange.newBuilder()
                            .setPartition(log.id().toRef())
                            .setEpoch(epoch)
                            .setNewEpoch(NewEpoch.newBuilder().setCandidate(successor)));
        }
    }

    Promise<ReplicaProgress> apply(ReplicaUpdate update) {
        return update.getEpoch() == partition.getEpoch()
                        && !partition.getLeader().equals(node.id())
                ? follower.apply(update)
                : Promise.of(Follower.refusal("it is in epoch " + partition.getEpoch()));
    }

    Promise<Vote> vote(long epoch) {
        return partition.getEpoch() == epoch ? log.vote() : Promise.of(Vote.getDefaultInstance());
    }

    /** Sets what runs whenever the replica may have ceased to be settled. */
    void onUnsettled(Runnable action) {
        onUnsettled = action;
        log.local().onUnsettled(action);
    }

    /** Whether a tick every few seconds will do, until {@link #onUnsettled} is heard or a node comes or goes. */
    boolean isSettled() {
        return log.local().isSettled()
                && (leader == null ? !partition.getLeader().equals(node.id()) : leader.isSettled());
    }

    void tick() {
        leadIfChosen();
        if (leader != null && !leader.isActive()) {
            resign(partition.getEpoch());
        }
        leader().ifPresent(role -> {
            role.tick();
            expire(role);
        });
        log.local().maintain();
        log.local().maintenanceFailure().ifPresentOrElse(maintenance::failed, maintenance::cleared);
        repairer.repairIfNeeded(partition.getReplicasList());
        archiver.ifPresent(Archiver::maintain);
    }

    /** Applies the topic's retention, a segment at a time. Followers learn of the new start from the leader. */
    private void expire(Leader role) {
        OptionalLong start =
                label().retention().nextStart(log.view(), node.io().clock().wallMillis());
        if (!expiring
                && role.isActive()
                && start.isPresent()
                && start.getAsLong() <= role.commitOffset()
                && start.getAsLong() > log.view().startOffset()) {
            expiring = true;
            Promise<Done> deleted = log.local().deleteBefore(start.getAsLong());
            deleted.whenDone(() -> expiring = false);
            deleted.onResult(
                    _ -> {
                        retention.cleared();
                        expire(role);
                    },
                    failure -> {
                        if (role.isActive() && !closed) {
                            retention.failed(failure);
                        }
                    });
        } else if (!expiring) {
            retention.cleared();
        }
    }

    private TopicLabel label() {
        return new TopicLabel(
                topic.getId(),
                topic.getPartitionsCount(),
                topic.getReplicationFactor(),
                new Retention(topic.getRetentionMs(), topic.getRetentionBytes()),
                TopicSettings.formatOf(topic));
    }

    private Archiver.Duty duty() {
        return leader().filter(role ->
                        role.commitOffset() >= 0 && !node.metadata().current().awaitsPurge(topic.getName()))
                .<Archiver.Duty>map(role -> new Archiver.Duty.Lead(
                        role.commitOffset(), role.agreedStartOffset(), partition.getReplicasCount() == 1))
                .orElseGet(() -> new Archiver.Duty.Follow(follower.shippedEndOffset()));
    }

    boolean canHandOver() {
        return leader().filter(role -> role.succession().isUnderWay()
                        || role.succession().handOver().isPresent())
                .isPresent();
    }

    /** Lets the appends that were taken end as they would have, and then gives up any role. */
    Promise<Done> close() {
        closed = true;
        archiver.ifPresent(Archiver::stop);
        node.stalls().clearPartition(log.id().topic(), log.id().partition());
        follower.end();
        Promise<Done> flushed = log.local().close().recover(_ -> Promise.done());
        return flushed.map(done -> {
            endEpoch();
            follower.end();
            leading.fail(new RequestException(ERROR_REASON_NO_LEADER, log.id() + " is closed on " + node.id()));
            return done;
        });
    }
}
