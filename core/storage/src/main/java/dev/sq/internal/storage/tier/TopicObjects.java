package dev.sq.internal.storage.tier;

import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.segment.DataLossException;
import dev.sq.internal.storage.segment.Segment;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;

/** What an object store has of all the topics that have had one name. */
public final class TopicObjects {
    /** For a cluster without a store. */
    public static final TopicObjects NONE = new TopicObjects(false);

    private record Key(long topicId, int partition) {}

    private final NavigableMap<Long, TopicLabel> labels = new TreeMap<>();
    private final Map<Long, Long> labelledMillis = new HashMap<>();
    private final Map<Key, List<StoredPartition.Part>> sound = new HashMap<>();
    private final NavigableMap<Integer, List<StoredPartition.Part>> damaged = new TreeMap<>();

    private final boolean hasStore;
    private SegmentFormat highestFormat = SegmentFormat.V1;

    private TopicObjects(boolean hasStore) {
        this.hasStore = hasStore;
    }

    /** Lists the objects, and reads the index of each. Blocks. */
    public static TopicObjects find(ObjectStore store, String clusterId, String topic) throws IOException {
        List<ObjectKey> keys = new ArrayList<>();
        store.list(clusterId + "/" + topic + "/", name -> ObjectKey.parse(name).ifPresent(keys::add));
        TopicObjects found = new TopicObjects(true);
        for (ObjectKey key : keys) {
            try {
                found.add(store, key, ObjectIndex.read(store, key));
            } catch (DataLossException e) {
                // In a running cluster, a sweep may have deleted it since the listing.
                if (!ObjectIndex.isMissing(e)) {
                    found.damaged
                            .computeIfAbsent(key.partition(), _ -> new ArrayList<>())
                            .add(new StoredPartition.Part(
                                    store,
                                    key,
                                    new Segment(key.baseOffset(), key.endOffset(), 0, 0, Long.MIN_VALUE, 0),
                                    String.valueOf(e.getMessage())));
                }
            }
        }
        return found;
    }

    private void add(ObjectStore store, ObjectKey key, ObjectIndex index) {
        TopicLabel label = index.topic();
        sound.computeIfAbsent(new Key(label.id(), key.partition()), _ -> new ArrayList<>())
                .add(new StoredPartition.Part(store, key, index.segment(), ""));
        long closedMillis = index.segment().closedMillis();
        boolean isNewest = labelledMillis.merge(label.id(), closedMillis, Math::max) == closedMillis;
        if (index.format().version() > highestFormat.version()) {
            highestFormat = index.format();
        }
        labels.merge(
                label.id(),
                label,
                (known, _) -> new TopicLabel(
                        label.id(),
                        Math.max(known.partitions(), label.partitions()),
                        label.replicationFactor(),
                        (isNewest ? label : known).retention(),
                        (isNewest ? label : known).format()));
    }

    /** Each topic as it was when it last shipped, by id. */
    public NavigableMap<Long, TopicLabel> labels() {
        return Collections.unmodifiableNavigableMap(labels);
    }

    /** What a node must know to read all the objects. */
    public SegmentFormat highestFormat() {
        return highestFormat;
    }

    /** An object that is too damaged to name its topic counts as this one's, so that its offsets are not used again. */
    public StoredPartition partition(long topicId, int partition) {
        return new StoredPartition(
                sound.getOrDefault(new Key(topicId, partition), List.of()),
                damaged.getOrDefault(partition, List.of()),
                hasStore);
    }

    /** Tells an operator of the objects that a restore of this topic does not use. */
    public List<String> notesOnOthers(String topic, long topicId) {
        return labels.keySet().stream()
                .filter(id -> id != topicId)
                .map(id ->
                        "the object store also has objects of another topic named %s, with the id %d; they stay as they are"
                                .formatted(topic, id))
                .toList();
    }
}
