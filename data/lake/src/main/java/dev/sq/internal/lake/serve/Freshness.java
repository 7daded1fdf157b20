package dev.sq.internal.lake.serve;

import dev.sq.internal.client.Cluster;
import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.catalog.Problems;
import dev.sq.internal.lake.cluster.LakeCluster;
import dev.sq.internal.lake.ingest.Progress;
import dev.sq.internal.lake.proto.LakeState;
import dev.sq.proto.v1.DescribeTopicResponse;
import dev.sq.proto.v1.PartitionInfo;
import dev.sq.proto.v1.TopicInfo;
import java.time.Duration;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * Finds how far the lake is behind from its catalog and its topics alone. It opens no store and writes nothing, so it works
 * in any process, and while no worker does. One thread at a time may use it.
 */
public final class Freshness {
    /**
     * One topic that the lake reads.
     *
     * @param age of the oldest message that the lake has not committed, by its timestamp; zero if there is none
     */
    public record Topic(String name, long lag, Duration age, long missed) {}

    /** A topic is left out while one of its partitions has no leader. */
    public record Report(List<Topic> topics, int heldUpJobs, long waitingRequests) {}

    private record Place(String topicId, int partition, long offset) {}

    private final InstantSource clock;
    private final boolean expectsLake;
    /** From the last look, so that a lake which stands still costs no reads. */
    private Map<Place, Long> timestamps = Map.of();

    /** Unless it {@code expectsLake}, a topic that merely has the default name is no sign of one. */
    public Freshness(InstantSource clock, boolean expectsLake) {
        this.clock = clock;
        this.expectsLake = expectsLake;
    }

    public Optional<Report> measure(Cluster cluster) {
        return measure(LakeCluster.of(cluster));
    }

    /** Gives nothing if the cluster does not use the lake. */
    public Optional<Report> measure(LakeCluster cluster) {
        LakeState state = new Catalog(cluster.registry()).read();
        List<TopicInfo> read = Progress.topicsOf(cluster, state);
        if (state.getSequence() == 0 && (read.isEmpty() || !expectsLake)) {
            return Optional.empty();
        }
        Map<Place, Long> seen = new HashMap<>();
        List<Topic> topics = new ArrayList<>();
        for (TopicInfo each : read) {
            DescribeTopicResponse topic = cluster.topics().describe(each.getName());
            if (topic.getPartitionsList().stream().allMatch(partition -> partition.getLatestOffset() >= 0)) {
                topics.add(measure(cluster, state, topic, seen));
            }
        }
        timestamps = seen;
        return Optional.of(new Report(
                topics,
                LakeStatus.problemsOf(cluster, state, Problems.inCatalog(state)).size(),
                state.getRequestsList().stream()
                        .filter(request -> request.getDoneMs() == 0)
                        .count()));
    }

    private Topic measure(LakeCluster cluster, LakeState state, DescribeTopicResponse topic, Map<Place, Long> seen) {
        String name = topic.getTopic().getName();
        String id = topic.getTopic().getId();
        long now = clock.millis();
        long oldest = now;
        long lag = 0;
        for (PartitionInfo each : topic.getPartitionsList()) {
            long next = Math.max(each.getEarliestOffset(), Progress.offsetOf(state, id, each.getPartition()));
            if (next < each.getLatestOffset()) {
                Place place = new Place(id, each.getPartition(), next);
                Long known = timestamps.get(place);
                long timestamp = known != null ? known : timestampAt(cluster, name, place);
                seen.put(place, timestamp);
                // A producer can give any number.
                oldest = Math.clamp(timestamp, 0, oldest);
                lag += each.getLatestOffset() - next;
            }
        }

        return new Topic(name, lag, Duration.ofMillis(now - oldest), Progress.missedOf(state, topic));
    }

    private static long timestampAt(LakeCluster cluster, String topic, Place place) {
        return cluster.topics()
                .read(topic, place.partition(), place.offset(), 1)
                .getFirst()
                .timestampMillis();
    }
}
