package dev.sq.internal.cluster.replica;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.consensus.StallWatch;
import dev.sq.internal.cluster.proto.NewEpoch;
import dev.sq.internal.cluster.proto.PartitionChange;
import dev.sq.internal.cluster.proto.PartitionState;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Ends a healthy leader's epoch on purpose: to move the replica set one node closer to its target, or to hand over to
 * the preferred leader. Writes pause until the successor has them all, so that even those acknowledged early survive.
 */
final class Succession {
    /** A node that has only just come back may be about to go again. */
    private static final long STEADY_MILLIS = 500;

    private static final long LONGEST_PAUSE_MILLIS = 1000;
    private static final long COOL_DOWN_MILLIS = 5000;
    private static final long LONGEST_UNREPAIRED_MILLIS = 3000;
    private static final Duration MOVE_GRACE = Duration.ofSeconds(30);

    private final NodeContext node;
    private final Leader leader;
    private final ReplicaLog log;
    private final Map<String, FollowerLink> links;
    private final StallWatch move;
    private long copiedOffsets;
    private @Nullable NewEpoch plan;
    private long giveUpAtMillis;
    private long nextAttemptMillis;
    private long damagedSinceMillis = Long.MAX_VALUE;
    private boolean proposing;
    private boolean settling;

    Succession(NodeContext node, Leader leader, ReplicaLog log, Map<String, FollowerLink> links) {
        this.node = node;
        this.leader = leader;
        this.log = log;
        this.links = links;
        move = new StallWatch(node, "move", log.id(), MOVE_GRACE);
    }

    boolean isUnderWay() {
        return plan != null;
    }

    /** Whether there is no reason to end the epoch. */
    boolean isSettled() {
        return plan == null
                && !isMoving()
                && (links.isEmpty()
                        || (leader.partition().getTarget(0).equals(node.id())
                                && node.liveness().canLead(node.id())));
    }

    private boolean isMoving() {
        PartitionState partition = leader.partition();
        return partition.getPreviousReplicasCount() > 0
                || partition.getTargetCount() != partition.getReplicasCount()
                || !partition.getTargetList().containsAll(partition.getReplicasList());
    }

    void end() {
        move.cleared();
    }

    /** A move is making progress for as long as a new replica that is still behind takes records. */
    private void watchMove() {
        PartitionState partition = leader.partition();
        List<String> target = partition.getTargetList();
        if (!isMoving()) {
            move.cleared();
            return;
        }
        List<String> behind = links.keySet().stream()
                .filter(peer -> !leader.isInSync(peer, 0))
                .toList();
        long copied = behind.stream()
                .mapToLong(peer -> requireNonNull(links.get(peer)).matchOffset())
                .sum();
        if (copied > copiedOffsets) {
            move.cleared();
        } else {
            move.failed("the replicas " + partition.getReplicasList() + " are to become " + target + ", but "
                    + (behind.isEmpty()
                            ? "the change is not committed"
                            : behind.stream()
                                    .map(peer -> peer
                                            + (node.liveness().isUp(peer) ? " is not catching up" : " does not answer"))
                                    .collect(Collectors.joining(", and "))));
        }
        copiedOffsets = copied;
    }

    void tick() {
        watchMove();
        settle();
        if (isStuckOnDamage()) {
            leader.end();
            return;
        }
        boolean leaving = !node.liveness().canLead(node.id());
        if (plan == null && !links.isEmpty() && (leaving || node.now() >= nextAttemptMillis)) {
            plan = (leaving ? handOver() : changeOfReplicas().or(this::handOver)).orElse(null);
            giveUpAtMillis = node.now() + LONGEST_PAUSE_MILLIS;
        }
        proceedIfDrained();
        if (plan != null && !proposing && node.now() >= giveUpAtMillis) {
            abandon();
        }
    }

    /** Records that all that is committed is now on a majority of this replica set. */
    void settle() {
        if (!settling && leader.commitOffset() >= 0 && leader.partition().getPreviousReplicasCount() > 0) {
            settling = true;
            node.metadata().change(change().setSettle(true)).whenDone(() -> settling = false);
        }
    }

    void proceedIfDrained() {
        if (plan == null || proposing || leader.isWriting()) {
            return;
        }
        long end = leader.assignedEndOffset();
        boolean drained = links.entrySet().stream()
                .allMatch(link -> link.getValue().matchOffset() >= end
                        || !node.liveness().isUp(link.getKey())
                        || !isInvolved(link.getKey()));
        if (drained) {
            proposing = true;
            node.metadata().change(change().setNewEpoch(requireNonNull(plan))).whenDone(this::abandon);
        }
    }

    /** A change of replicas waits for all of the new set that keep up; a handover only for the successor. */
    private boolean isInvolved(String peer) {
        NewEpoch next = requireNonNull(plan);
        return peer.equals(next.getCandidate()) || (next.getReplicasList().contains(peer) && leader.isInSync(peer, 0));
    }

    private void abandon() {
        plan = null;
        proposing = false;
        nextAttemptMillis = node.now() + COOL_DOWN_MILLIS;
    }

    private Optional<NewEpoch> changeOfReplicas() {
        PartitionState partition = leader.partition();
        List<String> target = partition.getTargetList();
        List<String> next = new ArrayList<>(partition.getReplicasList());
        if (next.containsAll(target)) {
            // Those that are down go first, and this node last.
            next.stream()
                    .filter(replica -> !target.contains(replica))
                    .min(Comparator.comparing((String replica) -> replica.equals(node.id()))
                            .thenComparing(node.liveness()::isUp))
                    .ifPresent(next::remove);
        } else {
            target.stream()
                    .filter(peer -> !next.contains(peer) && leader.isInSync(peer, 0))
                    .findFirst()
                    .ifPresent(next::add);
        }
        List<String> inSync =
                next.stream().filter(replica -> leader.isInSync(replica, 0)).toList();
        if (partition.getPreviousReplicasCount() > 0
                || next.size() == partition.getReplicasCount()
                || inSync.size() <= next.size() / 2) {
            return Optional.empty();
        }
        String candidate = next.contains(node.id()) ? node.id() : inSync.getFirst();
        return Optional.of(NewEpoch.newBuilder()
                .setCandidate(candidate)
                .addAllReplicas(next)
                .build());
    }

    Optional<NewEpoch> handOver() {
        PartitionState partition = leader.partition();
        boolean leaving = !node.liveness().canLead(node.id());
        Stream<String> wanted = leaving
                ? Stream.concat(partition.getTargetList().stream(), partition.getReplicasList().stream())
                : Stream.of(partition.getTarget(0));
        return wanted.filter(peer -> !peer.equals(node.id())
                        && partition.getReplicasList().contains(peer)
                        && node.liveness().canLead(peer)
                        && leader.isInSync(peer, leaving ? 0 : STEADY_MILLIS))
                .findFirst()
                .map(successor -> NewEpoch.newBuilder().setCandidate(successor).build());
    }

    /**
     * Whether this log has a hole that stops it from committing. If nobody else has those records they were never
     * committed, and the other replicas can elect a leader without them.
     */
    private boolean isStuckOnDamage() {
        boolean blocked = leader.partition().getReplicasCount() > 1
                && (log.view().awaitsRepair()
                        || log.local()
                                .damage()
                                .filter(damage -> damage.endOffset() > leader.commitOffset())
                                .isPresent());
        damagedSinceMillis = blocked ? Math.min(damagedSinceMillis, node.now()) : Long.MAX_VALUE;
        return blocked && node.now() - damagedSinceMillis >= LONGEST_UNREPAIRED_MILLIS;
    }

    private PartitionChange.Builder change() {
        return PartitionChange.newBuilder().setPartition(log.id().toRef()).setEpoch(leader.epoch());
    }
}
