package dev.sq.internal.coordinator.groups;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.proto.TopicState;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.function.ToIntFunction;

/** Shares partitions evenly among the members that read their topic, moving as few as it can. */
final class StickyAssignor {
    private StickyAssignor() {}

    /**
     * Returns each partition's owner.
     *
     * @param members the topics that each member reads, by its id
     */
    static SortedMap<PartitionId, String> assign(
            SortedMap<String, Set<String>> members, Collection<TopicState> topics, Map<PartitionId, String> before) {
        SortedMap<PartitionId, String> owners = new TreeMap<>();
        Map<String, Integer> loads = new HashMap<>();
        Map<String, List<String>> readers = new HashMap<>();
        List<PartitionId> unowned = new ArrayList<>();
        for (TopicState topic : topics) {
            List<String> reading = members.entrySet().stream()
                    .filter(member -> member.getValue().contains(topic.getName()))
                    .map(Map.Entry::getKey)
                    .toList();
            readers.put(topic.getName(), reading);
            for (int partition = 0; partition < topic.getPartitionsCount(); partition++) {
                PartitionId id = PartitionId.of(topic, partition);
                String owner = before.get(id);
                if (owner != null && reading.contains(owner)) {
                    owners.put(id, owner);
                    loads.merge(owner, 1, Integer::sum);
                } else {
                    unowned.add(id);
                }
            }
        }
        ToIntFunction<String> load = member -> loads.getOrDefault(member, 0);
        Function<PartitionId, String> idlest =
                id -> Collections.min(requireNonNull(readers.get(id.topic())), Comparator.comparingInt(load));
        for (PartitionId id : unowned) {
            String owner = idlest.apply(id);
            owners.put(id, owner);
            loads.merge(owner, 1, Integer::sum);
        }
        // First from those who have more than a fair share, which is usually all it takes.
        for (int keptAtLeast : List.of(Math.ceilDiv(owners.size(), Math.max(1, members.size())), 0)) {
            for (boolean moved = true; moved; ) {
                moved = false;
                for (Map.Entry<PartitionId, String> entry : owners.entrySet()) {
                    int held = load.applyAsInt(entry.getValue());
                    String taker = held > keptAtLeast ? idlest.apply(entry.getKey()) : entry.getValue();
                    if (load.applyAsInt(taker) < held - 1) {
                        loads.merge(entry.setValue(taker), -1, Integer::sum);
                        loads.merge(taker, 1, Integer::sum);
                        moved = true;
                    }
                }
            }
        }
        return owners;
    }
}
