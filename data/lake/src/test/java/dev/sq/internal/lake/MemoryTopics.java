package dev.sq.internal.lake;

import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.lake.cluster.Topics;
import dev.sq.internal.lake.cluster.Topics.Message;
import dev.sq.proto.v1.DescribeTopicResponse;
import dev.sq.proto.v1.TopicInfo;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Topics in memory. */
public final class MemoryTopics implements Topics {
    private static final class Partition {
        /** It has null for an offset without a message. */
        final List<@Nullable Message> messages = new ArrayList<>();

        long earliest;
    }

    private record Topic(String id, List<Partition> partitions) {}

    private final Map<String, Topic> topics = new TreeMap<>();
    private final Set<Feed> openFeeds = new HashSet<>();
    private int mostOpenFeeds;
    private int created;
    private boolean isLeaderless;

    /** Replaces any topic of that name, and returns the id. */
    public synchronized String create(String name, int partitions) {
        topics.put(name, new Topic(Integer.toString(++created), new ArrayList<>()));
        growTo(name, partitions);
        notifyAll();
        return topic(name).id();
    }

    public synchronized void growTo(String name, int partitions) {
        while (topic(name).partitions().size() < partitions) {
            topic(name).partitions().add(new Partition());
        }
    }

    public synchronized long publish(
            String name, int partition, long timestampMillis, byte[] value, @Nullable String eventHeader) {
        if (!topics.containsKey(name)) {
            create(name, 1);
        }
        List<Message> messages = topic(name).partitions().get(partition).messages;
        messages.add(new Message(partition, messages.size(), timestampMillis, value, eventHeader));
        notifyAll();
        return messages.size() - 1L;
    }

    /** Adds offsets that hold no message. */
    public synchronized void skip(String name, int partition, int offsets) {
        topic(name).partitions().get(partition).messages.addAll(Collections.nCopies(offsets, null));
        notifyAll();
    }

    public synchronized void setLeaderless(boolean leaderless) {
        isLeaderless = leaderless;
    }

    /** As retention does. */
    public synchronized void dropBefore(String name, int partition, long offset) {
        topic(name).partitions().get(partition).earliest = offset;
    }

    /** As a restore from the bucket does with what was not shipped. */
    public synchronized void dropFrom(String name, int partition, int offset) {
        List<Message> messages = topic(name).partitions().get(partition).messages;
        messages.subList(offset, messages.size()).clear();
    }

    synchronized void copyTo(MemoryTopics other) {
        topics.forEach((name, topic) -> {
            other.topics.put(name, new Topic(topic.id(), new ArrayList<>()));
            for (Partition each : topic.partitions()) {
                Partition copy = new Partition();
                copy.messages.addAll(each.messages);
                copy.earliest = each.earliest;
                other.topic(name).partitions().add(copy);
            }
        });
        other.created = created;
    }

    @Override
    public synchronized List<TopicInfo> list() {
        return topics.keySet().stream().map(name -> describe(name).getTopic()).toList();
    }

    @Override
    public synchronized DescribeTopicResponse describe(String name) {
        List<Partition> partitions = topic(name).partitions();
        DescribeTopicResponse.Builder described = DescribeTopicResponse.newBuilder();
        described.getTopicBuilder().setName(name).setId(topic(name).id()).setPartitions(partitions.size());
        for (int at = 0; at < partitions.size(); at++) {
            described
                    .addPartitionsBuilder()
                    .setPartition(at)
                    .setEarliestOffset(partitions.get(at).earliest)
                    .setLatestOffset(
                            isLeaderless ? -1 : partitions.get(at).messages.size());
        }
        return described.build();
    }

    @Override
    public synchronized Arrivals watch(String name, Map<Integer, Long> offsets) {
        Feed feed = new MemoryFeed(name, topic(name), new TreeMap<>(offsets));
        return new Arrivals() {
            @Override
            public boolean await(Duration wait) {
                try {
                    return feed.next(wait) != null || !feed.positions().equals(offsets);
                } catch (LakeException gone) {
                    return true;
                }
            }

            @Override
            public void close() {
                feed.close();
            }
        };
    }

    @Override
    public synchronized Feed follow(String name, Map<Integer, Long> offsets) {
        Feed feed = new MemoryFeed(name, topic(name), new TreeMap<>(offsets));
        openFeeds.add(feed);
        mostOpenFeeds = Math.max(mostOpenFeeds, openFeeds.size());
        return feed;
    }

    /** The most feeds that have been fetching at once. */
    public synchronized int mostOpenFeeds() {
        return mostOpenFeeds;
    }

    @Override
    public synchronized List<Message> read(String name, int partition, long offset, int count) {
        Partition log = topic(name).partitions().get(partition);
        if (offset < log.earliest) {
            throw LakeException.unavailable("offset " + offset + " is no longer kept");
        }
        return log.messages.subList((int) offset, (int) offset + count).stream()
                .filter(Objects::nonNull)
                .toList();
    }

    @Override
    public long append(String name, byte[] value) {
        return publish(name, 0, System.currentTimeMillis(), value, null);
    }

    private Topic topic(String name) {
        return Optional.ofNullable(topics.get(name))
                .orElseThrow(() -> LakeException.notFound("there is no topic " + name));
    }

    private final class MemoryFeed implements Feed {
        private final String name;
        private final Topic topic;
        private final Map<Integer, Long> offsets;
        private boolean isClosed;

        MemoryFeed(String name, Topic topic, Map<Integer, Long> offsets) {
            this.name = name;
            this.topic = topic;
            this.offsets = offsets;
        }

        @Override
        public @Nullable Message next(Duration wait) {
            long deadline = System.nanoTime() + wait.toNanos();
            synchronized (MemoryTopics.this) {
                Message message = take();
                try {
                    while (message == null && !isClosed && deadline - System.nanoTime() > 0) {
                        TimeUnit.NANOSECONDS.timedWait(MemoryTopics.this, deadline - System.nanoTime());
                        message = take();
                    }
                } catch (InterruptedException stopped) {
                    Thread.currentThread().interrupt();
                }
                return message;
            }
        }

        private @Nullable Message take() {
            if (!topic(name).id().equals(topic.id())) {
                throw LakeException.notFound("the topic " + name + " has been deleted");
            }
            for (Map.Entry<Integer, Long> next : offsets.entrySet()) {
                while (next.getValue()
                        < topic.partitions().get(next.getKey()).messages.size()) {
                    List<Message> found = read(name, next.getKey(), next.getValue(), 1);
                    next.setValue(next.getValue() + 1);
                    if (!found.isEmpty()) {
                        return found.getFirst();
                    }
                }
            }
            return null;
        }

        @Override
        public Map<Integer, Long> positions() {
            return Map.copyOf(offsets);
        }

        @Override
        public void close() {
            synchronized (MemoryTopics.this) {
                isClosed = true;
                openFeeds.remove(this);
                MemoryTopics.this.notifyAll();
            }
        }
    }
}
