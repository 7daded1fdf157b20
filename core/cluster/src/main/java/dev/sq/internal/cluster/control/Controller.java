package dev.sq.internal.cluster.control;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.consensus.Consensus;
import dev.sq.internal.cluster.consensus.LeaseClock;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.proto.MetadataCommand;
import dev.sq.internal.cluster.proto.PartitionChange;
import dev.sq.internal.cluster.proto.TopicCreation;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.cluster.replica.Replicas;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.cluster.state.Placement;
import dev.sq.internal.io.Promise;
import dev.sq.internal.storage.tier.Bucket;
import java.util.List;
import java.util.Optional;

/** Runs the cluster's background duties while this node leads the consensus group. */
public final class Controller {
    private static final int OFFSETS_REPLICATION_FACTOR = 3;

    private final NodeContext node;
    private final Consensus consensus;
    private final Elections elections;
    private final GroupMembership membership;
    private final LeaseExpiry leases;
    private final ObjectPurge purge;
    private final LevelRaising levels;
    private Promise<?> placing = Promise.done();
    private ClusterMetadata balanced = ClusterMetadata.EMPTY;
    private boolean reactionIsDue;

    public Controller(
            NodeContext node, Consensus consensus, Replicas replicas, Optional<Bucket> bucket, LeaseClock leaseClock) {
        this.node = node;
        this.consensus = consensus;
        elections = new Elections(node, replicas);
        membership = new GroupMembership(node, consensus);
        leases = new LeaseExpiry(node, leaseClock);
        purge = new ObjectPurge(node, bucket);
        levels = new LevelRaising(node);
        node.metadata().view().onChange(_ -> {
            // A moment later, when this node's own replicas have heard of the change too and can vote.
            if (!reactionIsDue) {
                reactionIsDue = true;
                node.io().loop().execute(this::react);
            }
        });
    }

    private void react() {
        reactionIsDue = false;
        if (isInCharge()) {
            levels.raiseIfDue();
            elections.holdDue();
            createOffsetsTopic();
        }
    }

    public void tick() {
        elections.clearStalls(isInCharge());
        if (!isInCharge()) {
            membership.clearStall();
            purge.clearStalls();
            return;
        }
        membership.adjust();
        levels.raiseIfDue();
        elections.replaceSilentLeaders();
        elections.holdDue();
        createOffsetsTopic();
        rebalance();
        leases.expireDue();
        purge.purgeDue();
    }

    /** Asks another node to take over, and returns whether that is still to happen. */
    public boolean handOver() {
        return isInCharge() && membership.handOver();
    }

    private boolean isInCharge() {
        return consensus.leader().filter(node.id()::equals).isPresent()
                && !node.metadata().current().members().isEmpty();
    }

    private void createOffsetsTopic() {
        ClusterMetadata metadata = node.metadata().current();
        if (placing.isDone()
                && metadata.awaitedNodes() == 0
                && metadata.topic(PartitionId.OFFSETS_TOPIC).isEmpty()) {
            TopicState.Builder topic = TopicState.newBuilder()
                    .setName(PartitionId.OFFSETS_TOPIC)
                    .setReplicationFactor(OFFSETS_REPLICATION_FACTOR);
            placing = node.metadata()
                    .propose(MetadataCommand.newBuilder()
                            .setCreateTopic(TopicCreation.newBuilder()
                                    .setTopic(new Placement(metadata).place(topic, 1, node.liveness()::isUp))));
        }
    }

    private void rebalance() {
        ClusterMetadata metadata = node.metadata().current();
        // Tables that have not changed are the same objects, so this takes no look at the partitions.
        boolean isAsBalanced = metadata.topics().equals(balanced.topics())
                && metadata.members().equals(balanced.members());
        if (placing.isDone() && !isAsBalanced) {
            List<PartitionChange> changes = new Placement(metadata).rebalance();
            balanced = changes.isEmpty() ? metadata : balanced;
            changes.forEach(change -> placing = node.metadata().change(change.toBuilder()));
        }
    }
}
