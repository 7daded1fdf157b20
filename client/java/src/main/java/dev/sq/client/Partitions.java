package dev.sq.client;

import dev.sq.proto.v1.ConsumedMessage;
import dev.sq.proto.v1.DataPlaneServiceGrpc;
import dev.sq.proto.v1.ErrorReason;
import dev.sq.proto.v1.PublishRequest;
import dev.sq.proto.v1.PublishResponse;
import dev.sq.proto.v1.ResolveTopicResponse;
import dev.sq.proto.v1.SubscribeRequest;
import dev.sq.proto.v1.SubscribeResponse;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * Single calls on partitions, for code that keeps its own offsets and producer sequences. Most code wants {@link Producer}
 * and {@link Consumer}. Thread-safe. It takes and returns the messages of the gRPC API.
 */
public final class Partitions implements AutoCloseable {
    private final Connections connections;
    private final Duration timeout;

    private Partitions(Connections connections, Duration timeout) {
        this.connections = connections;
        this.timeout = timeout;
    }

    public static Partitions connect(
            String servers, Credentials credentials, Duration connectTimeout, Duration timeout) {
        Connections.positive("timeout", timeout);
        return new Partitions(
                Connections.open(servers, credentials, Connections.positive("connectTimeout", connectTimeout)),
                timeout);
    }

    /** Returns a topic's id, leaders and limits. With {@code create}, it is created as by a first publish. */
    public ResolveTopicResponse resolve(String topic, boolean create) {
        return connections.resolve(topic, create, timeout);
    }

    /** Publishes a batch. One with a producer sequence is sent until it is answered; any other, at most once. */
    public PublishResponse publish(PublishRequest request) {
        long beganNanos = System.nanoTime();
        AtomicBoolean wasRepeated = new AtomicBoolean();
        try {
            return connections.call(
                    DataPlaneServiceGrpc.getPublishMethod(),
                    request,
                    timeout,
                    Connections.LONGEST_ANSWER,
                    request.hasProducer(),
                    first -> {
                        wasRepeated.set(true);
                        return aged(first, Duration.ofNanos(System.nanoTime() - beganNanos));
                    });
        } catch (SqException failure) {
            // A partition that has forgotten the producer refuses a repeat, though it may have the batch.
            boolean isInDoubt = failure.isPassing()
                    || (wasRepeated.get() && failure.reason() == ErrorReason.ERROR_REASON_OUT_OF_SEQUENCE);
            throw isInDoubt && request.hasProducer() ? failure.asOutcomeUnknown() : failure;
        }
    }

    private static PublishRequest aged(PublishRequest request, Duration by) {
        long ageMillis = request.getProducer().getRetryAgeMs() + by.toMillis() + 1;
        return request.toBuilder()
                .setProducer(request.getProducer().toBuilder().setRetryAgeMs(ageMillis))
                .build();
    }

    /**
     * Returns the messages at the {@code count} offsets from {@code offset} on, which must have been committed. It does
     * not retry.
     */
    public List<ConsumedMessage> read(TopicPartition partition, long offset, int count) {
        SubscribeRequest request = SubscribeRequest.newBuilder()
                .setTopic(partition.topic())
                .setPartition(partition.partition())
                .setStartOffset(offset)
                .build();
        List<ConsumedMessage> messages = new ArrayList<>();
        try (Subscription subscription = subscribe(request)) {
            long end = offset + count;
            for (long next = offset; next < end; ) {
                SubscribeResponse response = subscription.next();
                for (ConsumedMessage message : response.getMessagesList()) {
                    next = message.getOffset() + 1;
                    if (next <= end) {
                        messages.add(message);
                    }
                }
                next = Math.max(next, response.getNextOffset());
            }
            return List.copyOf(messages);
        }
    }

    /** Starts one stream of messages. It does not retry, and tells of a refusal when it is first read. */
    public Subscription subscribe(SubscribeRequest request) {
        return new Subscription(connections, request, timeout);
    }

    @Override
    public void close() {
        connections.close();
    }
}
