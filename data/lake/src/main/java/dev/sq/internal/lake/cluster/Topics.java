package dev.sq.internal.lake.cluster;

import dev.sq.proto.v1.DescribeTopicResponse;
import dev.sq.proto.v1.TopicInfo;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The cluster's topics. Thread-safe. */
public interface Topics {
    /** As much of a message as the lake uses. The header is the one that names its event. */
    @SuppressWarnings("ArrayRecordComponent") // It is never compared.
    record Message(
            int partition,
            long offset,
            long timestampMillis,
            byte @Nullable [] value,
            @Nullable String eventHeader) {
        public int valueBytes() {
            return value == null ? 0 : value.length;
        }
    }

    /** The messages of some partitions, each in order and with none left out. For one thread, though any may close it. */
    interface Feed extends AutoCloseable {
        /** Returns null if none comes in time, or if it is closed meanwhile. Throws if the next is no longer kept. */
        @Nullable
        Message next(Duration wait);

        /** For each partition, an offset before which it has given every message. Not every offset holds one. */
        Map<Integer, Long> positions();

        @Override
        void close();
    }

    /** Waits for messages without fetching them. For one thread, though any may close it. */
    interface Arrivals extends AutoCloseable {
        /** Returns whether a {@link Feed} may now have something to say. */
        boolean await(Duration wait);

        @Override
        void close();
    }

    List<TopicInfo> list();

    DescribeTopicResponse describe(String topic);

    /** Waits for a message at these offsets, by partition. */
    Arrivals watch(String topic, Map<Integer, Long> offsets);

    /** Reads on from an offset in each of these partitions. */
    Feed follow(String topic, Map<Integer, Long> offsets);

    /** Returns the messages at {@code count} offsets, which must have been committed. */
    List<Message> read(String topic, int partition, long offset, int count);

    /** Adds to a topic of one partition that keeps everything, which is made if need be. Returns the value's offset. */
    long append(String topic, byte[] value);
}
