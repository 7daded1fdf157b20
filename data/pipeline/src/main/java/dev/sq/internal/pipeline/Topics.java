package dev.sq.internal.pipeline;

import dev.sq.client.SqException;
import dev.sq.client.TopicPartition;
import dev.sq.internal.protocol.RestoreHistory;
import dev.sq.proto.v1.PartitionInfo;
import dev.sq.proto.v1.PublishRequest;
import dev.sq.proto.v1.ResolveTopicResponse;
import dev.sq.proto.v1.TopicInfo;
import java.time.Duration;
import java.util.List;
import java.util.Optional;

/** All that a lane asks of the cluster's topics. Any call may throw {@link SqException}. */
interface Topics {
    /** In place of a topic's id: whichever topic has the name now. */
    String ANY_ID = "";

    /** A batch that was not written, or may not have been. */
    record Failure(PublishRequest request, SqException cause) {}

    /** The messages of one partition, in order. It holds up to two pieces of them until it is closed. */
    interface Reader extends AutoCloseable {
        /**
         * Waits until it knows whether the next message lies before an offset that the partition has reached. Not every
         * offset holds a message.
         */
        boolean hasMessageBefore(long offset);

        boolean arrivesWithin(Duration patience);

        /** Takes the next message, waiting for it if need be. */
        Input next();

        /** Where the partition ended when the last piece was read. */
        long latestOffset();

        /** It may be closed twice. */
        @Override
        void close();
    }

    /** Follows the end of a partition, and holds none of its messages. */
    interface Watch extends AutoCloseable {
        /** Returns the latest offset as soon as it has moved, or else the one that was known. */
        long awaitLatestOffset(Duration patience);

        /** Any thread may call this, which makes a waiting one fail. */
        @Override
        void close();
    }

    ResolveTopicResponse resolve(String topic, boolean create);

    /** Asks for what the cluster has agreed, and not what one node believes. */
    Optional<TopicInfo> find(String topic);

    /** Throws {@link PipelineException} if the partition has no leader. */
    PartitionInfo describe(TopicPartition partition);

    /** The first offset with a timestamp at or after {@code millis}, or else the latest. */
    long offsetForTime(TopicPartition partition, long millis);

    RestoreHistory restoresOf(String topicId);

    void growTo(String topic, int partitions);

    void publish(PublishRequest request);

    /** Publishes batches for different partitions in any order, and returns those that failed. */
    List<Failure> publishAll(List<PublishRequest> requests);

    Reader read(TopicPartition partition, String topicId, long offset);

    Watch watch(TopicPartition partition, String topicId, long offset);
}
