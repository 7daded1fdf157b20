package dev.sq.internal.broker;

import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.coordinator.groups.Bookmark;
import dev.sq.internal.io.Promise;
import dev.sq.proto.v1.PartitionInfo;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** How many of a topic's messages a group has yet to commit. */
public record GroupLag(String group, String topic, long messages) {
    /** Asks each partition once, however many groups read it. A topic is left out while one of its leaders is silent. */
    static Promise<List<GroupLag>> of(List<Bookmark> bookmarks, Topics topics) {
        Map<Long, List<Bookmark>> byTopic = bookmarks.stream()
                .collect(
                        Collectors.groupingBy(bookmark -> bookmark.topic().getId(), TreeMap::new, Collectors.toList()));
        return Promise.all(byTopic.values().stream()
                        .map(ofTopic -> inTopic(ofTopic, topics))
                        .toList())
                .map(lags -> lags.stream().flatMap(List::stream).toList());
    }

    private static Promise<List<GroupLag>> inTopic(List<Bookmark> bookmarks, Topics topics) {
        TopicState topic = bookmarks.getFirst().topic();
        return Promise.all(IntStream.range(0, topic.getPartitionsCount())
                        .mapToObj(partition -> topics.describe(topic, partition))
                        .toList())
                .map(partitions -> partitions.stream().allMatch(each -> each.getLatestOffset() >= 0)
                        ? behind(bookmarks, partitions)
                        : List.<GroupLag>of())
                .recover(_ -> Promise.of(List.of()));
    }

    private static List<GroupLag> behind(List<Bookmark> bookmarks, List<PartitionInfo> partitions) {
        long kept = partitions.stream()
                .mapToLong(each -> each.getLatestOffset() - each.getEarliestOffset())
                .sum();
        List<GroupLag> lags = new ArrayList<>();
        for (Bookmark bookmark : bookmarks) {
            long read = 0;
            for (Map.Entry<Integer, Long> commit : bookmark.offsets().entrySet()) {
                if (commit.getKey() < partitions.size()) {
                    PartitionInfo log = partitions.get(commit.getKey());
                    read += Math.max(0, Math.min(commit.getValue(), log.getLatestOffset()) - log.getEarliestOffset());
                }
            }
            lags.add(new GroupLag(bookmark.group(), bookmark.topic().getName(), kept - read));
        }
        return lags;
    }
}
