package dev.sq.internal.lake.ingest;

import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.lake.cluster.LakeCluster;
import dev.sq.internal.lake.proto.LakeProgress;
import dev.sq.internal.lake.proto.LakeRequest;
import dev.sq.internal.lake.proto.LakeState;
import dev.sq.internal.lake.proto.LakeStateOrBuilder;
import dev.sq.internal.lake.proto.TopicEnd;
import dev.sq.internal.protocol.RestoreHistory;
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

    /** The messages that retention removed before the lake read them, with those that no worker has noticed yet. */
    public static long missedOf(LakeState state, DescribeTopicResponse topic) {
        String id = topic.getTopic().getId();
        return state.getProgressOrDefault(id, LakeProgress.getDefaultInstance()).getMissed()
                + topic.getPartitionsList().stream()
                        .mapToLong(each ->
                                Math.max(0, each.getEarliestOffset() - offsetOf(state, id, each.getPartition())))
                        .sum();
    }

    /** Those that the lake is to read, and that exist. */
    public static List<TopicInfo> topicsOf(LakeCluster cluster, LakeState state) {
        return cluster.topics().list().stream()
                .filter(topic -> state.getDeclared().getTopicsList().contains(topic.getName()))
                .toList();
    }

    /** The offsets that a topic's next messages will get. */
    public static TopicEnd endOf(LakeCluster cluster, String topic) {
        DescribeTopicResponse described = cluster.topics().describe(topic);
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
    public static boolean hasReached(LakeCluster cluster, LakeState state, Map<String, TopicEnd> ends) {
        return topicsOf(cluster, state).stream().allMatch(topic -> {
            TopicEnd end = ends.getOrDefault(topic.getName(), TopicEnd.getDefaultInstance());
            return !end.getTopicId().equals(topic.getId())
                    || IntStream.range(0, end.getOffsetsCount())
                            .allMatch(at -> offsetOf(state, topic.getId(), at) >= end.getOffsets(at));
        });
    }

    /** Moves past what retention has removed from these partitions, and returns how many messages that is. */
    static long skipWhatIsGone(LakeState.Builder state, DescribeTopicResponse topic, List<Integer> partitions) {
        String id = topic.getTopic().getId();
        LakeProgress.Builder progress = state.getProgressOrDefault(id, LakeProgress.getDefaultInstance()).toBuilder();
        long missed = 0;
        for (int partition : partitions) {
            long earliest = topic.getPartitions(partition).getEarliestOffset();
            long next = offsetOf(state, id, partition);
            if (next < earliest) {
                missed += earliest - next;
                setOffset(progress, partition, earliest);
            }
        }
        state.putProgress(id, progress.setMissed(progress.getMissed() + missed).build());
        return missed;
    }

    /** Moves back to where restores have cut a topic short since it was last read, and returns by how many messages. */
    static long followRestores(LakeState.Builder state, TopicInfo topic, RestoreHistory restores) {
        LakeProgress before = state.getProgressOrDefault(topic.getId(), LakeProgress.getDefaultInstance());
        long seen = before.getLastRestore();
        if (seen == restores.latestId()) {
            return 0;
        }
        LakeProgress.Builder progress = before.toBuilder().setLastRestore(restores.latestId());
        long lost = 0;
        for (int at = 0; at < before.getOffsetsCount(); at++) {
            progress.setOffsets(at, restores.resumeAt(seen, at, before.getOffsets(at)));
            lost += before.getOffsets(at) - progress.getOffsets(at);
        }
        state.putProgress(topic.getId(), progress.build());
        // A request would otherwise wait until the topic had grown back.
        for (LakeRequest.Builder request : state.getRequestsBuilderList()) {
            TopicEnd.Builder end = request.getEndsOrDefault(topic.getName(), TopicEnd.getDefaultInstance()).toBuilder();
            if (end.getTopicId().equals(topic.getId())) {
                for (int at = 0; at < end.getOffsetsCount(); at++) {
                    end.setOffsets(at, restores.resumeAt(seen, at, end.getOffsets(at)));
                }
                request.putEnds(topic.getName(), end.build());
            }
        }
        return lost;
    }

    /**
     * Moves back to the end of those partitions that have been cut short with no history of it, as by an old copy of a
     * folder. Returns by how many. The topic must have been described after {@code before} was read.
     */
    static long returnToEnd(
            LakeState.Builder state, LakeState before, DescribeTopicResponse topic, List<Integer> partitions) {
        String id = topic.getTopic().getId();
        long lost = 0;
        for (int partition : partitions) {
            long end = topic.getPartitions(partition).getLatestOffset();
            long read = offsetOf(before, id, partition);
            if (end >= 0 && read > end && offsetOf(state, id, partition) == read) {
                lost += read - end;
                state.putProgress(
                        id,
                        state.getProgressOrThrow(id).toBuilder()
                                .setOffsets(partition, end)
                                .build());
            }
        }
        return lost;
    }

    static void setOffset(LakeProgress.Builder progress, int partition, long offset) {
        while (progress.getOffsetsCount() <= partition) {
            progress.addOffsets(0);
        }
        progress.setOffsets(partition, offset);
    }
}
