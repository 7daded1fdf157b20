package dev.sq.client;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_TOO_LARGE;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_TOPIC_NOT_FOUND;

import dev.sq.internal.protocol.KeyPartitioner;
import dev.sq.proto.v1.ResolveTopicResponse;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.Executor;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/** What a producer knows of one topic: its limits, its leaders, and a lane for each partition that it has used. */
final class TopicRoute {
    private static final long SOONEST_REFRESH_NANOS = Duration.ofMillis(100).toNanos();
    private static final long LATEST_REFRESH_NANOS = Duration.ofSeconds(2).toNanos();
    private static final Duration REFRESH_TIMEOUT = Duration.ofSeconds(3);

    /** Room in a request for what is not messages. */
    private static final int REQUEST_HEAD_BYTES = 1024;

    private final Dispatcher dispatcher;
    private final Connections connections;
    private final Executor refresher;
    private final ProducerSettings settings;
    private final String topic;
    private final Map<Integer, Lane> lanes = new HashMap<>();
    private final AtomicBoolean refreshing = new AtomicBoolean();
    private volatile ResolveTopicResponse known;
    private volatile long refreshedNanos = System.nanoTime();
    private volatile boolean stale;
    private int keylessTurn = ThreadLocalRandom.current().nextInt();
    private @Nullable Lane keylessLane;

    TopicRoute(
            Dispatcher dispatcher,
            Connections connections,
            Executor refresher,
            ProducerSettings settings,
            String topic) {
        this.dispatcher = dispatcher;
        this.connections = connections;
        this.refresher = refresher;
        this.settings = settings;
        this.topic = topic;
        known = connections.resolve(topic, true, settings.timeout());
    }

    ResolveTopicResponse limits() {
        return known;
    }

    /** The most that the messages of one request may take. */
    int maxPayloadBytes() {
        return known.getMaxBatchBytes() - REQUEST_HEAD_BYTES;
    }

    String leaderOf(int partition) {
        ResolveTopicResponse route = known;
        return partition < route.getLeadersCount() ? route.getLeaders(partition) : "";
    }

    /** Refuses a message that the node would refuse, so that it cannot take the rest of its batch with it. */
    void check(ProducerMessage message) {
        if (stale) {
            known = connections.resolve(topic, true, settings.timeout());
            stale = false;
        }
        if (message.sizeBytes() > known.getMaxMessageBytes()) {
            throw new SqException(
                    ERROR_REASON_TOO_LARGE,
                    "a message has " + message.sizeBytes() + " bytes, and the limit is " + known.getMaxMessageBytes()
                            + " (SQ_MAX_MESSAGE_BYTES)");
        }
        if (message.partition >= known.getLeadersCount()) {
            throw new SqException(
                    ERROR_REASON_TOPIC_NOT_FOUND,
                    "the topic " + topic + " has no partition " + message.partition + "; it has 0 to "
                            + (known.getLeadersCount() - 1));
        }
    }

    /** Messages without a key stay with one partition until {@link #moveKeylessOn}. Only under the producer's lock. */
    Lane laneFor(ProducerMessage message) {
        if (message.partition != ProducerMessage.ANY_PARTITION) {
            return lane(message.partition);
        }
        if (message.key != null) {
            return lane(KeyPartitioner.partition(ByteBuffer.wrap(message.key), known.getLeadersCount()));
        }
        if (keylessLane == null || keylessLane.target().partition() >= known.getLeadersCount()) {
            keylessLane = lane(Math.floorMod(keylessTurn++, known.getLeadersCount()));
        }
        return keylessLane;
    }

    void moveKeylessOn() {
        keylessLane = null;
    }

    private Lane lane(int partition) {
        return lanes.computeIfAbsent(
                partition, number -> new Lane(dispatcher, this, new TopicPartition(topic, number), settings));
    }

    /** After a refusal that shows what is known to be wrong, the next send looks the topic up again. */
    void refuseCached(SqException failure) {
        stale |= failure.reason() == ERROR_REASON_TOPIC_NOT_FOUND || failure.reason() == ERROR_REASON_TOO_LARGE;
    }

    void refreshIfOld() {
        if (System.nanoTime() - refreshedNanos > LATEST_REFRESH_NANOS) {
            refresh();
        }
    }

    /** Asks for the leaders again, in the background. */
    void refresh() {
        if (System.nanoTime() - refreshedNanos > SOONEST_REFRESH_NANOS && refreshing.compareAndSet(false, true)) {
            refresher.execute(() -> {
                try {
                    known = connections.resolve(topic, false, REFRESH_TIMEOUT);
                } catch (SqException failure) {
                    refuseCached(failure);
                } finally {
                    refreshedNanos = System.nanoTime();
                    refreshing.set(false);
                }
            });
        }
    }
}
