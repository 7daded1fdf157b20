package dev.sq.internal.broker.groups;

import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.wire.OffsetRecord;
import dev.sq.internal.wire.OffsetRecordKind;
import dev.sq.internal.wire.TopicState;
import dev.sq.proto.v1.PartitionOffset;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;

/** Each group's committed offsets: what the offsets' log adds up to. */
final class OffsetTable {
    private record TopicKey(String name, long id) {}

    private static final Comparator<TopicKey> BY_ID =
            Comparator.comparingLong(TopicKey::id).thenComparing(TopicKey::name);

    private final NavigableMap<String, Map<TopicKey, Map<Integer, Long>>> groups = new TreeMap<>();
    private int offsetCount;

    void apply(OffsetRecord record) {
        if (record.getKind() == OffsetRecordKind.OFFSET_RECORD_KIND_DELETE_GROUP) {
            topicsOf(record.getGroup()).values().forEach(offsets -> offsetCount -= offsets.size());
            groups.remove(record.getGroup());
            return;
        }
        Map<TopicKey, Map<Integer, Long>> topics = groups.computeIfAbsent(record.getGroup(), _ -> new TreeMap<>(BY_ID));
        for (PartitionOffset each : record.getOffsetsList()) {
            Map<Integer, Long> offsets =
                    topics.computeIfAbsent(new TopicKey(record.getTopic(), record.getTopicId()), _ -> new TreeMap<>());
            offsetCount -= offsets.size();
            offsets.merge(
                    each.getPartition(),
                    each.getOffset(),
                    record.getKind() == OffsetRecordKind.OFFSET_RECORD_KIND_SET ? (_, set) -> set : Math::max);
            offsetCount += offsets.size();
        }
    }

    Set<String> groups() {
        return groups.keySet();
    }

    int offsetCount() {
        return offsetCount;
    }

    Map<Integer, Long> committed(String group, String topic, long topicId) {
        return topicsOf(group).getOrDefault(new TopicKey(topic, topicId), Map.of());
    }

    /** The topics that a group has committed for, and that still exist. */
    Stream<TopicState> topics(String group, ClusterMetadata metadata) {
        return topicsOf(group).keySet().stream().flatMap(topic -> metadata.topic(topic.name(), topic.id()).stream());
    }

    /** Drops the offsets of topics that are known to have been deleted. */
    void forgetDeletedTopics(ClusterMetadata metadata) {
        groups.values()
                .forEach(topics -> topics.entrySet().removeIf(topic -> {
                    TopicKey key = topic.getKey();
                    boolean deleted = key.id() < metadata.nextId()
                            && metadata.topic(key.name(), key.id()).isEmpty();
                    offsetCount -= deleted ? topic.getValue().size() : 0;
                    return deleted;
                }));
    }

    /** Records that give this same table, whether or not the earlier ones are read before them. */
    List<OffsetRecord> snapshot() {
        List<OffsetRecord> records = new ArrayList<>();
        groups.forEach((group, topics) -> {
            OffsetRecord empty = OffsetRecord.newBuilder()
                    .setKind(OffsetRecordKind.OFFSET_RECORD_KIND_SET)
                    .setGroup(group)
                    .build();
            records.add(empty);
            topics.forEach((topic, offsets) -> {
                OffsetRecord.Builder record =
                        empty.toBuilder().setTopic(topic.name()).setTopicId(topic.id());
                offsets.forEach((partition, offset) -> record.addOffsets(
                        PartitionOffset.newBuilder().setPartition(partition).setOffset(offset)));
                records.add(record.build());
            });
        });
        return records;
    }

    private Map<TopicKey, Map<Integer, Long>> topicsOf(String group) {
        return groups.getOrDefault(group, Map.of());
    }
}
