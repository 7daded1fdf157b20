package dev.sq.internal.kafka.data;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.broker.read.Cursor;
import dev.sq.internal.broker.read.LedPartition;
import dev.sq.internal.broker.read.Reader;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.SequencedSet;
import java.util.function.Predicate;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.message.FetchRequestData;
import org.apache.kafka.common.message.FetchRequestData.FetchPartition;
import org.apache.kafka.common.message.FetchRequestData.FetchTopic;
import org.apache.kafka.common.message.FetchRequestData.ForgottenTopic;
import org.jspecify.annotations.Nullable;

/**
 * The partitions that a client fetches, with what it has asked and been told of each, and their cursors in the broker. A
 * fetch looks only at the partitions that are due, so the quiet ones cost it nothing. For the event loop.
 */
final class FetchSession implements FetchSessions.Session {
    /** What the objects of each take, with a cursor, its watch, and their places in the collections. */
    private static final int PARTITION_BYTES = 512;

    private static final int TOPIC_BYTES = 256;

    /** A topic as a request names it: from version 13 by its id, and before that by its name. */
    record TopicKey(String name, Uuid id) {}

    /** A partition while this node leads it. */
    record Place(LedPartition partition, Cursor cursor) {}

    /** One partition of the session. */
    static final class Entry {
        final TopicKey topic;
        final int index;
        private long offset;
        private int maxBytes;
        private int knownEpoch;
        private long toldHighWatermark = Long.MIN_VALUE;
        private long toldStartOffset = Long.MIN_VALUE;
        private @Nullable Place place;

        private Entry(TopicKey topic, int index) {
            this.topic = topic;
            this.index = index;
        }

        int maxBytes() {
            return maxBytes;
        }

        int knownEpoch() {
            return knownEpoch;
        }

        LedPartition partition() {
            return requireNonNull(place).partition();
        }

        /** Notes the ends of the log as the client is about to know them, and returns whether they are news. */
        boolean tell(long startOffset, long highWatermark) {
            boolean isNews = toldStartOffset != startOffset || toldHighWatermark != highWatermark;
            toldStartOffset = startOffset;
            toldHighWatermark = highWatermark;
            return isNews;
        }
    }

    private final Reader reader;
    private final Map<TopicKey, Map<Integer, Entry>> topics = new HashMap<>();
    private final Map<Cursor, Entry> byCursor = new HashMap<>();
    private SequencedSet<Entry> due = new LinkedHashSet<>();
    private long sizeBytes;

    FetchSession(Reader reader) {
        this.reader = reader;
    }

    Reader reader() {
        return reader;
    }

    @Override
    public void update(FetchRequestData request, boolean isIncremental) {
        if (!isIncremental) {
            due.clear();
        }
        for (FetchTopic topic : request.topics()) {
            TopicKey key = new TopicKey(topic.topic(), topic.topicId());
            topic.partitions().forEach(asked -> put(key, asked));
        }
        if (isIncremental) {
            for (ForgottenTopic topic : request.forgottenTopicsData()) {
                Map<Integer, Entry> partitions =
                        topics.getOrDefault(new TopicKey(topic.topic(), topic.topicId()), Map.of());
                topic.partitions().forEach(index -> remove(partitions.get(index)));
            }
        } else {
            List<Entry> unnamed = new ArrayList<>();
            topics.values().forEach(partitions -> unnamed.addAll(partitions.values()));
            unnamed.removeIf(due::contains);
            unnamed.forEach(this::remove);
        }
    }

    private void put(TopicKey topic, FetchPartition asked) {
        Map<Integer, Entry> partitions = topics.computeIfAbsent(topic, _ -> new HashMap<>());
        sizeBytes += partitions.isEmpty() ? sizeOf(topic) : 0;
        Entry entry = partitions.computeIfAbsent(asked.partition(), index -> {
            sizeBytes += PARTITION_BYTES;
            return new Entry(topic, index);
        });
        entry.offset = asked.fetchOffset();
        entry.maxBytes = asked.partitionMaxBytes();
        entry.knownEpoch = asked.currentLeaderEpoch();
        due.add(entry);
    }

    private void remove(@Nullable Entry entry) {
        if (entry != null) {
            detach(entry);
            due.remove(entry);
            sizeBytes -= PARTITION_BYTES;
            Map<Integer, Entry> partitions = requireNonNull(topics.get(entry.topic));
            partitions.remove(entry.index);
            if (partitions.isEmpty()) {
                topics.remove(entry.topic);
                sizeBytes -= sizeOf(entry.topic);
            }
        }
    }

    private static long sizeOf(TopicKey topic) {
        return TOPIC_BYTES + (long) Character.BYTES * topic.name().length();
    }

    /** Gives the partitions that the last request named, or that have no cursor. They are then no longer due. */
    SequencedSet<Entry> takeDue() {
        SequencedSet<Entry> taken = due;
        due = new LinkedHashSet<>();
        return taken;
    }

    void makeTopicsDue(Predicate<TopicKey> which) {
        topics.forEach((topic, partitions) -> {
            if (which.test(topic)) {
                due.addAll(partitions.values());
            }
        });
    }

    /** Moves a partition's cursor to where the client has asked, and returns false if it has none that will do. */
    boolean tryMove(Entry entry) {
        Place place = entry.place;
        if (place == null
                || !place.partition().isActive()
                || (entry.knownEpoch >= 0
                        && entry.knownEpoch != place.partition().epoch())) {
            detach(entry);
            return false;
        }
        place.cursor().limit(entry.maxBytes);
        place.cursor().seek(entry.offset);
        return true;
    }

    void attach(Entry entry, LedPartition partition) {
        Cursor cursor = reader.add(partition, entry.offset, entry.maxBytes);
        entry.place = new Place(partition, cursor);
        byCursor.put(cursor, entry);
    }

    /** Has the next fetch look for the partition again. */
    void fail(Entry entry) {
        detach(entry);
        entry.tell(-1, -1);
        due.add(entry);
    }

    private void detach(Entry entry) {
        Place place = entry.place;
        if (place != null) {
            entry.place = null;
            byCursor.remove(place.cursor());
            place.cursor().close();
        }
    }

    Entry entryOf(Cursor cursor) {
        return requireNonNull(byCursor.get(cursor));
    }

    @Override
    public long sizeBytes() {
        return sizeBytes;
    }

    @Override
    public void close() {
        reader.close();
    }
}
