package dev.sq.internal.cluster.replica;

import dev.sq.internal.cluster.consensus.NodeContext;
import java.util.ArrayDeque;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Queue;
import java.util.Set;
import java.util.function.Supplier;

/**
 * Chooses the replicas that a tick visits, so that it does not take longer with each quiet partition. It visits those with
 * something under way, all when a node comes or goes, and a share of the rest for what only time brings about.
 */
final class ReplicaTicks {
    /** A node with no more replicas than this visits them all at each tick. */
    private static final int LEAST_SHARE = 128;

    private static final int TICKS_FOR_ALL = 20;

    /** What replicas need to know of a node. */
    private record Standing(String nodeId, long startedIndex, boolean isUp, boolean canLead) {}

    private final NodeContext node;
    private final Supplier<List<ReplicaSlot>> all;
    private final Queue<ReplicaSlot> round = new ArrayDeque<>();
    private Set<ReplicaSlot> awake = new LinkedHashSet<>();
    private List<Standing> standings = List.of();
    private int share;

    ReplicaTicks(NodeContext node, Supplier<List<ReplicaSlot>> all) {
        this.node = node;
        this.all = all;
    }

    /** Has the next tick visit a slot. */
    void wake(ReplicaSlot slot) {
        awake.add(slot);
    }

    /** Returns the slots for this tick. The caller wakes those that are not settled afterwards. */
    Set<ReplicaSlot> due() {
        Set<ReplicaSlot> due = awake;
        awake = new LinkedHashSet<>();
        List<Standing> latest = node.metadata().current().members().values().stream()
                .map(member -> new Standing(
                        member.getId(),
                        member.getStartedIndex(),
                        node.liveness().isUp(member.getId()),
                        node.liveness().canLead(member.getId())))
                .toList();
        if (!latest.equals(standings)) {
            standings = latest;
            due.addAll(all.get());
        }
        if (round.isEmpty()) {
            round.addAll(all.get());
            share = Math.max(LEAST_SHARE, Math.ceilDiv(round.size(), TICKS_FOR_ALL));
        }
        for (int i = 0; i < share && !round.isEmpty(); i++) {
            due.add(round.remove());
        }
        return due;
    }
}
