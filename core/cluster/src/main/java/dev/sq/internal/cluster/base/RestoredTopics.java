package dev.sq.internal.cluster.base;

import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.log.Retention;
import dev.sq.internal.storage.tier.TopicLabel;
import java.util.Collections;
import java.util.SortedMap;
import java.util.TreeMap;

/** The rules by which restored topics enter the metadata. */
public final class RestoredTopics {
    private static final int OFFSETS_REPLICATION_FACTOR = 3;

    private RestoredTopics() {}

    /**
     * Describes the cluster to found, with the topic of the groups' offsets. A cluster's new ids begin above those of the topics that it is founded with,
     * so that topic takes the time as its id. No new topic can then be mistaken for one that the restore did not find.
     */
    public static NodeSettings.Restored found(
            String clusterId, SortedMap<String, TopicLabel> found, long firstEpoch, long wallMillis) {
        long highestId = found.values().stream().mapToLong(TopicLabel::id).max().orElse(0);
        SortedMap<String, TopicLabel> topics = new TreeMap<>(found);
        topics.put(
                PartitionId.OFFSETS_TOPIC,
                new TopicLabel(
                        Math.max(highestId + 1, wallMillis),
                        1,
                        OFFSETS_REPLICATION_FACTOR,
                        Retention.FOREVER,
                        SegmentFormat.V1));
        return new NodeSettings.Restored(clusterId, Collections.unmodifiableSortedMap(topics), firstEpoch);
    }

    /**
     * Begins the metadata of a restored topic, without its partitions. It keeps its messages for ever, because its
     * retention may have been lengthened after the label was written. Only SQ's own topics keep their size limit, which
     * SQ alone sets.
     */
    public static TopicState.Builder stateOf(String name, TopicLabel label) {
        return TopicState.newBuilder()
                .setName(name)
                .setId(label.id())
                .setReplicationFactor(label.replicationFactor())
                .setSegmentFormat(TopicSettings.fieldOf(label.format()))
                .setRetentionBytes(
                        name.startsWith(Protocol.INTERNAL_TOPICS)
                                ? label.retention().maxBytes()
                                : 0);
    }
}
