package dev.sq.internal.lake.ingest;

import dev.sq.internal.client.Cluster;
import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.wire.LakeProgress;
import dev.sq.internal.wire.LakeState;
import dev.sq.internal.wire.LakeStateOrBuilder;
import dev.sq.internal.wire.TopicEnd;
import dev.sq.proto.v1.DescribeTopicResponse;
import dev.sq.proto.v1.PartitionInfo;
import dev.sq.proto.v1.TopicInfo;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;

/** How far the lake has read, as its catalog says. */
public final class Progress {
    private Progress() {}

    public static long offsetOf(LakeStateOrBuilder state, String topicId, int partition) {
        LakeProgress progress = state.getProgressOrDefault(topicId, LakeProgress.getDefaultInstance());
        return partition < progress.getOffsetsCount() ? progress.getOffsets(partition) : 0;
    }

    /** Those that the lake is to read, and that exist. */
    public static List<TopicInfo> topicsOf(Cluster cluster, LakeState state) {
        return cluster.admin().listTopics().stream()
                .filter(topic -> state.getDeclared().getTopicsList().contains(topic.getName()))
                .toList();
    }

    /** The offsets that a topic's next messages will get. */
    public static TopicEnd endOf(Cluster cluster, String topic) {
        DescribeTopicResponse described = cluster.admin().describeTopic(topic);
        TopicEnd.Builder end =
                TopicEnd.newBuilder().setTopicId(described.getTopic().getId());
        for (PartitionInfo each : described.getPartitionsList()) {
            if (each.getLatestOffset() < 0) {
                throw LakeException.unavailable("partition " + each.getPartition() + " of " + topic + " has no leader");
            }
            end.addOffsets(each.getLatestOffset());
        }
        return end.build();
    }

    /** Whether all of {@code ends} has been read, in those of its topics that are still read. */
    public static boolean hasReached(Cluster cluster, LakeState state, Map<String, TopicEnd> ends) {
        return topicsOf(cluster, state).stream().allMatch(topic -> {
            TopicEnd end = ends.getOrDefault(topic.getName(), TopicEnd.getDefaultInstance());
            return !end.getTopicId().equals(topic.getId())
                    || IntStream.range(0, end.getOffsetsCount())
                            .allMatch(at -> offsetOf(state, topic.getId(), at) >= end.getOffsets(at));
        });
    }

    static void setOffset(LakeProgress.Builder progress, int partition, long offset) {
        while (progress.getOffsetsCount() <= partition) {
            progress.addOffsets(0);
        }
        progress.setOffsets(partition, offset);
    }
}
