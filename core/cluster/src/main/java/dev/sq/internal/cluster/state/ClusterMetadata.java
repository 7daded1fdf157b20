package dev.sq.internal.cluster.state;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.proto.LeaseState;
import dev.sq.internal.cluster.proto.Member;
import dev.sq.internal.cluster.proto.PartitionState;
import dev.sq.internal.cluster.proto.Tombstone;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.protocol.FeatureLevel;
import dev.sq.proto.v1.RegistryEntry;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.Set;
import java.util.function.BiConsumer;

/**
 * The metadata after one command. Never changed; a part that a later command leaves alone stays the same object.
 *
 * @param index of that command in the consensus log
 * @param awaitedNodes how many nodes must vote before the cluster takes topics; 0 once it does
 */
public record ClusterMetadata(
        long index,
        long nextId,
        int awaitedNodes,
        FeatureLevel featureLevel,
        NavigableMap<String, Member> members,
        NavigableMap<String, TopicState> topics,
        NavigableMap<String, Tombstone> tombstones,
        NavigableMap<String, RegistryEntry> entries,
        NavigableMap<Long, LeaseState> leases) {
    private static final int MAX_EARLIER_IDS = 16;

    public static final ClusterMetadata EMPTY = new ClusterMetadata(
            0,
            0,
            1,
            FeatureLevel.ONE,
            Collections.emptyNavigableMap(),
            Collections.emptyNavigableMap(),
            Collections.emptyNavigableMap(),
            Collections.emptyNavigableMap(),
            Collections.emptyNavigableMap());

    /** Refuses {@code feature}, which is named as a sentence's subject, unless the cluster has reached {@code needed}. */
    public void requireLevel(FeatureLevel needed, String feature) throws RequestException {
        if (!featureLevel.isAtLeast(needed)) {
            throw RequestException.invalid(featureLevel.explainLackOf(needed, feature));
        }
    }

    public Optional<TopicState> topic(String name) {
        return Optional.ofNullable(topics.get(name));
    }

    public Optional<TopicState> topic(String name, long id) {
        return topic(name).filter(topic -> topic.getId() == id);
    }

    public Optional<PartitionState> partition(PartitionId id) {
        TopicState topic = topics.get(id.topic());
        return topic == null
                        || topic.getId() != id.topicId()
                        || id.partition() < 0
                        || id.partition() >= topic.getPartitionsCount()
                ? Optional.empty()
                : Optional.of(topic.getPartitions(id.partition()));
    }

    public void forEachPartition(BiConsumer<PartitionId, PartitionState> action) {
        for (TopicState topic : topics.values()) {
            for (int partition = 0; partition < topic.getPartitionsCount(); partition++) {
                action.accept(PartitionId.of(topic, partition), topic.getPartitions(partition));
            }
        }
    }

    public boolean holdsReplicas(String nodeId) {
        return topics.values().stream()
                .flatMap(topic -> topic.getPartitionsList().stream())
                .anyMatch(partition -> partition.getReplicasList().contains(nodeId)
                        || partition.getTargetList().contains(nodeId));
    }

    /** Whether objects of an earlier topic with this name may still be in the object store. */
    public boolean awaitsPurge(String topic) {
        Tombstone tombstone = tombstones.get(topic);
        return tombstone != null && !tombstone.getPurged();
    }

    /** The topics with this name that are known to be deleted. Only their objects may be deleted without having expired. */
    public Set<Long> deletedIds(String topic) {
        Tombstone tombstone = tombstones.get(topic);
        if (tombstone == null) {
            return Set.of();
        }
        Set<Long> ids = new HashSet<>(tombstone.getEarlierIdsList());
        ids.add(tombstone.getId());
        return ids;
    }

    /** What a new tombstone must remember of the one that it replaces, oldest first. */
    public List<Long> idsToKeepPurging(String topic) {
        Tombstone tombstone = tombstones.get(topic);
        if (tombstone == null) {
            return List.of();
        }
        List<Long> ids = new ArrayList<>(tombstone.getEarlierIdsList());
        ids.add(tombstone.getId());
        // After a purge only the latest can still have an upload under way. Until then no later topic ships.
        return tombstone.getPurged()
                ? ids.subList(Math.max(0, ids.size() - MAX_EARLIER_IDS / 2), ids.size())
                : ids.subList(0, Math.min(ids.size(), MAX_EARLIER_IDS));
    }

    public List<RegistryEntry> entriesUnder(String prefix) {
        return entries.tailMap(prefix).values().stream()
                .takeWhile(entry -> entry.getKey().startsWith(prefix))
                .toList();
    }
}
