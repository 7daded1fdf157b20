package dev.sq.internal.http;

import static dev.sq.internal.access.Resource.TOPIC;
import static dev.sq.internal.http.Route.Right.TOKEN;

import dev.sq.client.Admin;
import dev.sq.internal.client.ClusterLink;
import dev.sq.internal.protocol.Protocol;
import dev.sq.proto.v1.DescribeTopicResponse;
import dev.sq.proto.v1.PartitionInfo;
import dev.sq.proto.v1.TopicInfo;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.function.ToLongFunction;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Topics with their offsets and sizes. Each answer has its time, so that two of them give a rate. */
record TopicRoutes(ClusterLink link) {
    record Topics(long timeMs, List<Topic> topics, @Nullable String next) {}

    record Description(long timeMs, Topic topic, List<Partition> partitions) {}

    /** The totals are unknown while a partition has no leader. */
    record Topic(
            String name,
            String id,
            int partitions,
            int replicationFactor,
            @Nullable Long retentionMs,
            @Nullable Long retentionBytes,
            Map<String, String> config,
            @Nullable Long messages,
            @Nullable Long published,
            @Nullable Long sizeBytes,
            long leaderless,
            long underReplicated) {}

    record Partition(
            int partition,
            @Nullable String leader,
            @Nullable Long earliestOffset,
            @Nullable Long latestOffset,
            @Nullable Long sizeBytes,
            @Nullable Long earliestLocalOffset,
            @Nullable Long shippedOffset,
            List<String> replicas,
            List<String> inSyncReplicas,
            @Nullable String problem) {}

    Stream<Route> all() {
        return Stream.of(
                new Route("GET", "/v1/topics", TOKEN, this::list),
                new Route("GET", "/v1/topics/{topic}", TOKEN, this::describe));
    }

    private void list(HttpCall call) throws IOException {
        Admin admin = link.cluster().admin();
        boolean wantsInternal = call.parameter("prefix").orElse("").startsWith(Protocol.INTERNAL_TOPICS);
        Stream<String> visible = admin.listTopics().stream()
                .map(TopicInfo::getName)
                .filter(name -> call.caller().maySee(TOPIC, name)
                        && (wantsInternal || !name.startsWith(Protocol.INTERNAL_TOPICS)));
        Listing<String> names = Listing.of(call, visible, name -> name);
        List<Topic> topics = names.describe(name -> topicOf(admin.describeTopic(name)));
        Json.reply(call, 200, new Topics(System.currentTimeMillis(), topics, names.next()));
    }

    private void describe(HttpCall call) throws IOException {
        String name = call.pathParameters().getFirst();
        call.caller().requireSight(TOPIC, name);
        DescribeTopicResponse topic = link.cluster().admin().describeTopic(name);
        List<Partition> partitions =
                topic.getPartitionsList().stream().map(TopicRoutes::partitionOf).toList();
        Json.reply(call, 200, new Description(System.currentTimeMillis(), topicOf(topic), partitions));
    }

    private static Topic topicOf(DescribeTopicResponse described) {
        TopicInfo topic = described.getTopic();
        List<PartitionInfo> all = described.getPartitionsList();
        return new Topic(
                topic.getName(),
                topic.getId(),
                topic.getPartitions(),
                topic.getReplicationFactor(),
                topic.getRetentionMs() == 0 ? null : topic.getRetentionMs(),
                topic.getRetentionBytes() == 0 ? null : topic.getRetentionBytes(),
                topic.getConfigMap(),
                total(all, each -> each.getLatestOffset() - each.getEarliestOffset()),
                total(all, PartitionInfo::getLatestOffset),
                total(all, PartitionInfo::getSizeBytes),
                all.stream().filter(each -> !isLed(each)).count(),
                all.stream()
                        .filter(each -> isLed(each) && each.getInSyncReplicasCount() < each.getReplicasCount())
                        .count());
    }

    private static Partition partitionOf(PartitionInfo each) {
        boolean isLed = isLed(each);
        return new Partition(
                each.getPartition(),
                Json.orNull(each.getLeader()),
                isLed ? each.getEarliestOffset() : null,
                isLed ? each.getLatestOffset() : null,
                isLed ? each.getSizeBytes() : null,
                isLed ? each.getEarliestLocalOffset() : null,
                isLed ? each.getShippedOffset() : null,
                each.getReplicasList(),
                each.getInSyncReplicasList(),
                Json.orNull(each.getProblem()));
    }

    private static @Nullable Long total(List<PartitionInfo> all, ToLongFunction<PartitionInfo> part) {
        return all.stream().allMatch(TopicRoutes::isLed)
                ? all.stream().mapToLong(part).sum()
                : null;
    }

    private static boolean isLed(PartitionInfo partition) {
        return !partition.getLeader().isEmpty();
    }
}
