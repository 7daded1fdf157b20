package dev.sq.internal.cluster.state;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.proto.Member;
import dev.sq.internal.cluster.proto.NodeIds;
import dev.sq.internal.cluster.proto.PartitionChange;
import dev.sq.internal.cluster.proto.PartitionState;
import dev.sq.internal.cluster.proto.TopicState;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;

/** Decides where replicas and leaders should be, so that each node has about as many of both. */
public final class Placement {
    private final List<String> nodes;
    private final Map<String, Integer> replicas = new HashMap<>();
    private final Map<String, Integer> leaders = new HashMap<>();
    private final ClusterMetadata metadata;

    public Placement(ClusterMetadata metadata) {
        this.metadata = metadata;
        nodes = metadata.members().values().stream()
                .filter(member -> !member.getDraining())
                .map(Member::getId)
                .toList();
        metadata.forEachPartition((id, partition) -> count(id, partition.getTargetList(), 1));
    }

    /** Places a new topic, on nodes that are up as far as there are enough of them. */
    public TopicState place(TopicState.Builder topic, int partitions, Predicate<String> isUp) {
        Comparator<String> upFirst = Comparator.comparing(node -> !isUp.test(node));
        for (int i = 0; i < partitions; i++) {
            List<String> target = new ArrayList<>();
            target.add(Collections.min(
                    nodes, upFirst.thenComparingInt(this::leaders).thenComparingInt(this::replicas)));
            fill(target, topic.getReplicationFactor(), upFirst);
            count(new PartitionId(topic.getName(), 0, i), target, 1);
            topic.addPartitions(firstEpoch(target));
        }
        return topic.build();
    }

    /** A new partition needs no election, as there is no earlier epoch to fence. */
    public static PartitionState firstEpoch(List<String> replicas) {
        return PartitionState.newBuilder()
                .setEpoch(1)
                .setLeader(replicas.getFirst())
                .addAllReplicas(replicas)
                .addAllTarget(replicas)
                .build();
    }

    /** Returns the changes of target that bring the cluster closer to even. None means that it is. */
    public List<PartitionChange> rebalance() {
        List<PartitionChange> changes = new ArrayList<>();
        metadata.forEachPartition((id, partition) -> {
            count(id, partition.getTargetList(), -1);
            List<String> target = improve(
                    partition.getTargetList(),
                    metadata.topic(id.topic()).orElseThrow().getReplicationFactor(),
                    id);
            count(id, target, 1);
            if (!target.equals(partition.getTargetList())) {
                changes.add(PartitionChange.newBuilder()
                        .setPartition(id.toRef())
                        .setEpoch(partition.getEpoch())
                        .setTarget(NodeIds.newBuilder().addAllIds(target))
                        .build());
            }
        });
        return changes;
    }

    /** The counts leave this partition out, so a node with fewer than another is a strictly better place for it. */
    private List<String> improve(List<String> present, int replicationFactor, PartitionId id) {
        List<String> target = new ArrayList<>(present);
        target.retainAll(nodes);
        fill(target, replicationFactor, (_, _) -> 0);
        if (id.isInternal()) {
            return target;
        }
        String busiest = Collections.max(target, Comparator.comparingInt(this::replicas));
        nodes.stream()
                .filter(node -> !target.contains(node) && replicas(node) < replicas(busiest))
                .min(Comparator.comparingInt(this::replicas))
                .ifPresent(idle -> target.set(target.indexOf(busiest), idle));
        String leastLeading = Collections.min(target, Comparator.comparingInt(this::leaders));
        Collections.swap(target, 0, target.indexOf(leastLeading));
        return target;
    }

    private void fill(List<String> target, int replicationFactor, Comparator<String> preference) {
        nodes.stream()
                .filter(node -> !target.contains(node))
                .sorted(preference.thenComparingInt(this::replicas))
                .limit(Math.max(0, replicationFactor - target.size()))
                .toList()
                .forEach(target::add);
    }

    private void count(PartitionId id, List<String> target, int change) {
        if (!id.isInternal()) {
            target.forEach(node -> replicas.merge(node, change, Integer::sum));
            leaders.merge(target.getFirst(), change, Integer::sum);
        }
    }

    private int replicas(String node) {
        return replicas.getOrDefault(node, 0);
    }

    private int leaders(String node) {
        return leaders.getOrDefault(node, 0);
    }
}
