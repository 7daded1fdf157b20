package dev.sq.internal.pipeline;

import dev.sq.client.SqException;
import dev.sq.client.TopicPartition;
import dev.sq.internal.protocol.KeyPartitioner;
import dev.sq.proto.v1.Message;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;

/** Chooses the partitions of one lane's output. */
final class Routes {
    private static final long TRUSTED_NANOS = Duration.ofSeconds(2).toNanos();

    private final Resources resources;
    private final Map<String, Integer> counts = new HashMap<>();
    private long clearedNanos = System.nanoTime();

    Routes(Resources resources) {
        this.resources = resources;
    }

    /** A topic that a script chose is created if it is new. If it cannot be had, that is the message's fault, not the pipeline's. */
    TopicPartition of(Output output, String defaultTopic, int sourcePartition) throws Rejected {
        String topic = output.topic().orElse(defaultTopic);
        // A script chooses the headers too, so it could make up dead letters for a replay to run.
        if (!topic.equals(defaultTopic) && resources.isDeadLetterTopic().test(topic)) {
            throw new Rejected("cannot route to " + topic + ", which holds dead letters; throw an error instead");
        }
        try {
            int count = count(topic);
            Message message = output.message();
            return new TopicPartition(
                    topic,
                    count == 1
                            ? 0
                            : message.hasKey()
                                    ? KeyPartitioner.partition(
                                            ByteBuffer.wrap(message.getKey().toByteArray()), count)
                                    : sourcePartition % count);
        } catch (SqException failure) {
            boolean isLasting = switch (failure.reason()) {
                case ERROR_REASON_TOPIC_NOT_FOUND,
                        ERROR_REASON_INVALID_REQUEST,
                        ERROR_REASON_LIMIT_REACHED,
                        ERROR_REASON_ALREADY_EXISTS -> true;
                default -> false;
            };
            if (isLasting && !topic.equals(defaultTopic)) {
                throw new Rejected("cannot route to " + topic + ": " + failure.getMessage());
            }
            throw failure;
        }
    }

    private int count(String topic) {
        if (System.nanoTime() - clearedNanos > TRUSTED_NANOS) {
            counts.clear();
            clearedNanos = System.nanoTime();
        }
        return counts.computeIfAbsent(
                topic, _ -> resources.topics().resolve(topic, true).getLeadersCount());
    }
}
