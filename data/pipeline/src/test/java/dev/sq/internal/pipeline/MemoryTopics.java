package dev.sq.internal.pipeline;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OUT_OF_SEQUENCE;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_TOPIC_NOT_FOUND;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_UNAVAILABLE;

import dev.sq.client.SqException;
import dev.sq.client.SqFailures;
import dev.sq.client.TopicPartition;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.protocol.RestoreHistory;
import dev.sq.proto.v1.Message;
import dev.sq.proto.v1.PartitionInfo;
import dev.sq.proto.v1.PublishRequest;
import dev.sq.proto.v1.ResolveTopicResponse;
import dev.sq.proto.v1.TopicInfo;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** Topics in memory, for one thread, with the rules of a node for producer sequences and expected offsets. */
class MemoryTopics implements Topics {
    /** Stands at an offset that holds no message. */
    static final Message NO_MESSAGE = Message.newBuilder().setTimestampMs(-1).build();

    private record Written(long firstSequence, int count) {}

    private static final class Log {
        final List<Message> messages = new ArrayList<>();
        final Map<Long, List<Written>> producers = new HashMap<>();
    }

    private final int maxMessageBytes;
    private final Map<String, List<Log>> topics = new HashMap<>();
    private final Map<String, List<RestoreHistory.Restore>> restores = new HashMap<>();

    MemoryTopics(int maxMessageBytes) {
        this.maxMessageBytes = maxMessageBytes;
    }

    /** Runs before each call that a worker makes, and may throw in its place. */
    void beforeCall() {}

    /** Whether a message that exists has reached its reader already. */
    boolean hasArrived() {
        return true;
    }

    /** Runs when a worker waits for input that does not exist. */
    void onIdle() {}

    final void create(String topic, int partitions) {
        List<Log> logs = topics.computeIfAbsent(topic, _ -> new ArrayList<>());
        while (logs.size() < partitions) {
            logs.add(new Log());
        }
    }

    /** The partition's own list, to which a test may add. */
    final List<Message> messages(String topic, int partition) {
        return logsOf(topic).get(partition).messages;
    }

    private List<Log> logsOf(String topic) {
        if (!topics.containsKey(topic)) {
            throw SqFailures.of(ERROR_REASON_TOPIC_NOT_FOUND, "there is no topic " + topic);
        }
        return topics.get(topic);
    }

    @Override
    public ResolveTopicResponse resolve(String topic, boolean create) {
        beforeCall();
        if (create) {
            create(topic, 1);
        }
        return ResolveTopicResponse.newBuilder()
                .setTopicId(topic)
                .addAllLeaders(Collections.nCopies(logsOf(topic).size(), ""))
                .setMaxMessageBytes(maxMessageBytes)
                .setMaxBatchBytes(maxMessageBytes + 7 * 1024 * 1024)
                .build();
    }

    @Override
    public Optional<TopicInfo> find(String topic) {
        beforeCall();
        return Optional.ofNullable(topics.get(topic))
                .map(logs -> TopicInfo.newBuilder()
                        .setId(topic)
                        .setPartitions(logs.size())
                        .build());
    }

    @Override
    public PartitionInfo describe(TopicPartition partition) {
        beforeCall();
        return PartitionInfo.newBuilder()
                .setLatestOffset(
                        messages(partition.topic(), partition.partition()).size())
                .build();
    }

    @Override
    public long offsetForTime(TopicPartition partition, long millis) {
        beforeCall();
        return messages(partition.topic(), partition.partition()).stream()
                .takeWhile(each -> each.getTimestampMs() < millis)
                .count();
    }

    /** As {@code sq topic restore} does to a topic of one partition. */
    final void restore(String topic, int end) {
        messages(topic, 0).subList(end, messages(topic, 0).size()).clear();
        List<RestoreHistory.Restore> earlier = restores.computeIfAbsent(topic, _ -> new ArrayList<>());
        earlier.add(new RestoreHistory.Restore(earlier.size() + 1, Map.of(0, (long) end)));
    }

    @Override
    public RestoreHistory restoresOf(String topicId) {
        return new RestoreHistory(List.copyOf(restores.getOrDefault(topicId, List.of())));
    }

    @Override
    public void growTo(String topic, int partitions) {
        beforeCall();
        create(topic, partitions);
    }

    @Override
    public void publish(PublishRequest request) {
        beforeCall();
        write(request);
    }

    final void write(PublishRequest request) {
        if (request.getMessagesList().stream().anyMatch(each -> each.getValue().size() > maxMessageBytes)) {
            throw new AssertionError("a message is too large for " + request.getTopic());
        }
        Log log = logsOf(request.getTopic()).get(request.getPartition());
        List<Written> earlier =
                log.producers.computeIfAbsent(request.getProducer().getProducerId(), _ -> new ArrayList<>());
        Written batch = new Written(request.getProducer().getFirstSequence(), request.getMessagesCount());
        long next = earlier.isEmpty()
                ? 0
                : earlier.getLast().firstSequence() + earlier.getLast().count();
        if (earlier.contains(batch)) {
            return;
        } else if (batch.firstSequence() != next
                || (request.hasExpectedOffset() && request.getExpectedOffset() != log.messages.size())) {
            throw SqFailures.of(ERROR_REASON_OUT_OF_SEQUENCE, "out of sequence");
        }
        earlier.add(batch);
        if (earlier.size() > Protocol.REMEMBERED_BATCHES) {
            earlier.removeFirst();
        }
        log.messages.addAll(request.getMessagesList());
    }

    @Override
    public List<Failure> publishAll(List<PublishRequest> requests) {
        List<Failure> failures = new ArrayList<>();
        for (PublishRequest request : requests) {
            try {
                publish(request);
            } catch (SqException failure) {
                failures.add(new Failure(request, failure));
            }
        }
        return failures;
    }

    @Override
    public Reader read(TopicPartition partition, String topicId, long offset) {
        beforeCall();
        List<Message> messages = messages(partition.topic(), partition.partition());
        return new Reader() {
            private int next = (int) offset;

            @Override
            public boolean hasMessageBefore(long end) {
                passEmptyOffsets();
                if (next >= messages.size() && next < end) {
                    throw SqFailures.of(ERROR_REASON_UNAVAILABLE, "no answer");
                }
                return next < end;
            }

            @Override
            public boolean arrivesWithin(Duration patience) {
                passEmptyOffsets();
                return next < messages.size() && hasArrived();
            }

            @Override
            public Input next() {
                hasMessageBefore(Long.MAX_VALUE);
                return new Input(partition.topic(), partition.partition(), next, messages.get(next++));
            }

            private void passEmptyOffsets() {
                while (next < messages.size() && messages.get(next).equals(NO_MESSAGE)) {
                    next++;
                }
            }

            @Override
            public long latestOffset() {
                return messages.size();
            }

            @Override
            public void close() {}
        };
    }

    @Override
    public Watch watch(TopicPartition partition, String topicId, long offset) {
        List<Message> messages = messages(partition.topic(), partition.partition());
        return new Watch() {
            @Override
            public long awaitLatestOffset(Duration patience) {
                beforeCall();
                if (messages.size() <= offset) {
                    onIdle();
                }
                return messages.size();
            }

            @Override
            public void close() {}
        };
    }
}
