package dev.sq.internal.sim;

import static dev.sq.internal.sim.Violation.Invariant.NOTHING_IS_TRIMMED_BEFORE_IT_IS_SHIPPED;
import static dev.sq.internal.sim.Violation.Invariant.NO_ACKNOWLEDGED_MESSAGE_IS_LOST;
import static dev.sq.internal.sim.Violation.Invariant.OFFSETS_RISE_WITHOUT_GAPS;
import static dev.sq.internal.sim.Violation.Invariant.ONE_LEADER_IN_AN_EPOCH;
import static dev.sq.internal.sim.Violation.Invariant.REPLICAS_CONVERGE;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.replica.Leader;
import dev.sq.internal.cluster.replica.Replica;
import dev.sq.internal.storage.log.LogView;
import dev.sq.internal.storage.log.PartitionLog;
import dev.sq.internal.storage.tier.ObjectKey;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * Looks into every replica of one partition after every step. What clients see is checked as they see it, by
 * {@link History} and by the clients themselves.
 */
final class Invariants {
    private final Simulation simulation;
    private final PartitionId partition;
    private final boolean expires;
    private final History history;
    private final Map<Long, String> leaders = new HashMap<>();
    private final Map<String, Long> checkedLocalStarts = new HashMap<>();
    private long latestEstablishedEpoch;
    private long commitOffset;
    private long startOffset;
    private long checkedEnds;

    Invariants(Simulation simulation, PartitionId partition, boolean expires, History history) {
        this.simulation = simulation;
        this.partition = partition;
        this.expires = expires;
        this.history = history;
    }

    /** Checks the node that took the last step, and every node when the step has raised what they are held to. */
    void check(List<SimNode> stepped) {
        stepped.forEach(this::check);
        if (checkedEnds != history.promisedEnd() + commitOffset) {
            checkedEnds = history.promisedEnd() + commitOffset;
            simulation.nodes().forEach(this::check);
        }
    }

    /** The highest offset at which any replica has started the log. */
    long startOffset() {
        return startOffset;
    }

    /** A cluster that waits for a good copy of a promised message has not just stalled if there is none. */
    void checkDamageHasACopy() {
        List<PartitionLog> logs = simulation.nodes().stream()
                .flatMap(node -> node.replica(partition).stream())
                .map(replica -> replica.log().local())
                .toList();
        for (PartitionLog damaged : logs) {
            damaged.damageFrom(startOffset).ifPresent(damage -> {
                long offset = Math.max(startOffset, damage.firstOffset());
                NO_ACKNOWLEDGED_MESSAGE_IS_LOST.require(
                        offset >= history.promisedEnd()
                                || logs.stream().anyMatch(log -> holds(log, offset))
                                || simulation.shipmentsOf(partition).stream()
                                        .anyMatch(key -> key.baseOffset() <= offset && offset < key.endOffset()),
                        () -> "no running node and no object has a good copy: " + damage);
            });
        }
    }

    private static boolean holds(PartitionLog log, long offset) {
        return log.view().localStartOffset() <= offset
                && offset < log.view().endOffset()
                && log.damageFrom(offset)
                        .filter(damage -> damage.firstOffset() <= offset)
                        .isEmpty();
    }

    private void check(SimNode node) {
        Replica replica = node.replica(partition).orElse(null);
        if (replica != null) {
            replica.leader().ifPresent(leader -> checkLeader(node, leader));
            checkTrimming(node, replica.log().view());
        }
    }

    private void checkLeader(SimNode node, Leader leader) {
        String first = leaders.computeIfAbsent(leader.epoch(), _ -> node.id());
        ONE_LEADER_IN_AN_EPOCH.require(
                first.equals(node.id()),
                () -> "%s and %s both lead epoch %d of %s".formatted(first, node, leader.epoch(), partition));
        if (leader.commitOffset() < 0) {
            return;
        }
        if (leader.epoch() >= latestEstablishedEpoch) {
            latestEstablishedEpoch = leader.epoch();
            NO_ACKNOWLEDGED_MESSAGE_IS_LOST.require(
                    leader.commitOffset() >= history.promisedEnd(),
                    () -> "%s leads %s in epoch %d up to offset %d, but clients were promised up to %d"
                            .formatted(node, partition, leader.epoch(), leader.commitOffset(), history.promisedEnd()));
            OFFSETS_RISE_WITHOUT_GAPS.require(
                    leader.commitOffset() >= commitOffset,
                    () -> "the commit offset of %s went back from %d to %d on %s"
                            .formatted(partition, commitOffset, leader.commitOffset(), node));
        }
        commitOffset = Math.max(commitOffset, leader.commitOffset());
        REPLICAS_CONVERGE.require(
                leader.commitOffset() <= leader.log().view().endOffset(),
                () -> node + " has committed more of " + partition + " than it has");
    }

    private void checkTrimming(SimNode node, LogView log) {
        NO_ACKNOWLEDGED_MESSAGE_IS_LOST.require(
                expires || log.startOffset() == 0,
                () -> node + " starts " + partition + " at " + log.startOffset() + ", though it has no retention");
        startOffset = Math.max(startOffset, log.startOffset());
        if (log.localStartOffset() <= startOffset
                || checkedLocalStarts.getOrDefault(node.id(), 0L) == log.localStartOffset()) {
            return;
        }
        checkedLocalStarts.put(node.id(), log.localStartOffset());
        long covered = startOffset;
        for (ObjectKey key : simulation.shipmentsOf(partition)) {
            covered = key.baseOffset() <= covered ? Math.max(covered, key.endOffset()) : covered;
        }
        long shippedEnd = covered;
        NOTHING_IS_TRIMMED_BEFORE_IT_IS_SHIPPED.require(
                shippedEnd >= log.localStartOffset(),
                () -> "%s has %s from offset %d, but the objects reach only %d"
                        .formatted(node, partition, log.localStartOffset(), shippedEnd));
    }
}
