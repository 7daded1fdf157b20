package dev.sq.internal.lake.cluster;

import com.google.protobuf.ByteString;
import dev.sq.client.Consumer;
import dev.sq.client.From;
import dev.sq.client.MessageHeader;
import dev.sq.client.ReceivedMessage;
import dev.sq.client.SqException;
import dev.sq.client.Subscription;
import dev.sq.client.TopicPartition;
import dev.sq.internal.client.Cluster;
import dev.sq.internal.lake.cluster.Topics.Feed;
import dev.sq.internal.lake.cluster.Topics.Message;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.DescribeTopicResponse;
import dev.sq.proto.v1.ErrorReason;
import dev.sq.proto.v1.PublishRequest;
import dev.sq.proto.v1.SubscribeRequest;
import dev.sq.proto.v1.SubscribeResponse;
import dev.sq.proto.v1.TopicInfo;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** The topics of a real cluster. */
record SdkTopics(Cluster cluster) implements Topics {
    private static final String EVENT_HEADER = "event";

    /** Few, since each is a copy of what the consumer has fetched. */
    private static final int MESSAGES_PER_POLL = 64;

    @Override
    public List<TopicInfo> list() {
        return cluster.admin().listTopics();
    }

    @Override
    public DescribeTopicResponse describe(String topic) {
        return cluster.admin().describeTopic(topic);
    }

    @Override
    public Arrivals watch(String topic, Map<Integer, Long> offsets) {
        SubscribeRequest.Builder request =
                SubscribeRequest.newBuilder().setTopic(topic).setOffsetsOnly(true);
        offsets.forEach((partition, offset) -> request.addPartitionsBuilder()
                .setPartition(partition)
                .getStartBuilder()
                .setOffset(offset));
        Subscription subscription = cluster.partitions().subscribe(request.build());
        return new Arrivals() {
            @Override
            public boolean await(Duration wait) {
                try {
                    Optional<SubscribeResponse> response;
                    do {
                        response = subscription.poll(wait);
                    } while (response.isPresent()
                            && response.get().getLatestOffset()
                                    <= offsets.getOrDefault(response.get().getPartition(), 0L));
                    return response.isPresent();
                } catch (SqException ended) {
                    // A feed finds another node, or says what is wrong.
                    return true;
                }
            }

            @Override
            public void close() {
                subscription.close();
            }
        };
    }

    @Override
    public Feed follow(String topic, Map<Integer, Long> offsets) {
        Consumer consumer = cluster.consumer()
                .topics(topic)
                .partitions(offsets.keySet().stream().mapToInt(each -> each).toArray())
                .startAt(From.latest())
                .maxPollMessages(MESSAGES_PER_POLL)
                .connect();
        try {
            offsets.forEach(
                    (partition, offset) -> consumer.seek(new TopicPartition(topic, partition), From.offset(offset)));
            return new ConsumerFeed(consumer);
        } catch (RuntimeException failure) {
            consumer.close();
            throw failure;
        }
    }

    @Override
    public List<Message> read(String topic, int partition, long offset, int count) {
        return cluster.partitions().read(new TopicPartition(topic, partition), offset, count).stream()
                .map(message -> new Message(
                        partition,
                        message.getOffset(),
                        message.getTimestampMs(),
                        message.hasValue() ? message.getValue().toByteArray() : null,
                        message.getHeadersList().stream()
                                .filter(header -> header.getKey().equalsIgnoreCase(EVENT_HEADER))
                                .map(header -> header.getValue().toStringUtf8())
                                .reduce((_, last) -> last)
                                .orElse(null)))
                .toList();
    }

    @Override
    public long append(String topic, byte[] value) {
        try {
            cluster.admin()
                    .createTopic(CreateTopicRequest.newBuilder()
                            .setName(topic)
                            .setRetentionMs(0)
                            .setRetentionBytes(0)
                            .build());
        } catch (SqException refused) {
            if (refused.reason() != ErrorReason.ERROR_REASON_ALREADY_EXISTS) {
                throw refused;
            }
        }
        PublishRequest.Builder request =
                PublishRequest.newBuilder().setTopic(topic).setPartition(0);
        request.addMessagesBuilder().setValue(ByteString.copyFrom(value));
        return cluster.partitions().publish(request.build()).getRuns(0).getFirstOffset();
    }

    private static final class ConsumerFeed implements Feed {
        private final Consumer consumer;
        private final Deque<ReceivedMessage> polled = new ArrayDeque<>();

        ConsumerFeed(Consumer consumer) {
            this.consumer = consumer;
        }

        @Override
        public @Nullable Message next(Duration wait) {
            if (polled.isEmpty()) {
                polled.addAll(consumer.poll(wait));
            }
            ReceivedMessage message = polled.poll();
            if (message == null) {
                return null;
            }
            String event = null;
            for (MessageHeader header : message.headers()) {
                if (header.key().equalsIgnoreCase(EVENT_HEADER)) {
                    event = header.valueAsString();
                }
            }
            return new Message(
                    message.partition(), message.offset(), message.timestamp().toEpochMilli(), message.value(), event);
        }

        @Override
        public Map<Integer, Long> positions() {
            Map<Integer, Long> positions = new HashMap<>();
            consumer.positions().orElse(Map.of()).forEach((each, offset) -> positions.put(each.partition(), offset));
            polled.forEach(message -> positions.merge(message.partition(), message.offset(), Math::min));
            return positions;
        }

        @Override
        public void close() {
            consumer.close();
        }
    }
}
