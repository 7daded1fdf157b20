package dev.sq.client;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.sq.proto.v1.AssignedPartition;
import dev.sq.proto.v1.Assignment;
import dev.sq.proto.v1.ResolveTopicResponse;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Reads topics. Without a group it reads every partition; the members of a group share them, and each goes on from the
 * offset that the group last committed. One thread at a time may use it, and any may {@link #close} it.
 *
 * <pre>{@code
 * try (Consumer consumer = Consumer.builder("127.0.0.1:6060").topics("orders").group("billing").connect()) {
 *     while (running) {
 *         consumer.poll(Duration.ofSeconds(1)).forEach(this::handle);
 *     }
 *     consumer.commit();
 * }
 * }</pre>
 *
 * <p>A message is delivered at least once. Auto commit covers a message only after the next {@link #poll} has begun, so
 * that one whose handling throws is delivered again; to keep the last batch, {@link #commit} before closing.
 */
public final class Consumer implements AutoCloseable {
    private final Connections connections;
    private final ConsumerSettings settings;
    private final Reading reading;
    private final Fetcher fetcher;
    private final @Nullable Membership membership;
    private final AtomicBoolean closed = new AtomicBoolean();

    private Consumer(Connections connections, ConsumerSettings settings) {
        this.connections = connections;
        this.settings = settings;
        // Where memory is budgeted, one batch of many MiB could be more than a reader has reserved.
        reading = new Reading(settings.start(), !connections.mayShareHeap());
        fetcher = new Fetcher(
                connections,
                reading,
                settings.group() == null && settings.partitions().isEmpty());
        membership = settings.group() == null ? null : new Membership(connections, reading, settings);
    }

    public static Builder builder(String servers) {
        return new Builder(servers);
    }

    /** Returns the messages that have arrived, without waiting. */
    public List<ReceivedMessage> poll() {
        return poll(Duration.ZERO);
    }

    /**
     * Returns the next messages, in order for each partition, or none if none arrive in time or the consumer is closed
     * meanwhile. A lost connection is made again, and a node that has lost its cluster is left for another. If none will do for 15 seconds, that is logged.
     *
     * @throws SqException if a topic is gone, or the next offset is damaged or no longer kept. It is thrown again until
     *     you {@link #seek}, since nothing is ever skipped unasked.
     */
    public List<ReceivedMessage> poll(Duration timeout) {
        if (closed.get()) {
            throw new IllegalStateException("the consumer is closed");
        }
        return reading.take(settings.maxPollMessages(), NANOSECONDS.convert(timeout));
    }

    /**
     * Commits everything that {@link #poll} has returned.
     *
     * @throws SqException with {@code ERROR_REASON_FENCED} if the group has given the partitions to another member
     */
    public void commit() {
        group().commit(reading::uncommittedHandedOut);
        reading.finishBatch();
    }

    /** Commits {@code nextOffset} as the next to read in one partition. A commit never moves an offset back. */
    public void commit(TopicPartition partition, long nextOffset) {
        group().commit(() -> Map.of(partition, nextOffset));
    }

    /** Makes the next {@link #poll} go on from another place in an assigned partition. */
    public void seek(TopicPartition partition, From place) {
        reading.seek(partition, fetcher.locate(partition, place, settings.timeout()));
    }

    /**
     * Returns the partitions that this consumer reads, each with the offset of the next message that {@link #poll} will
     * return from it. Returns nothing while that is not known, as during a rebalance.
     */
    public Optional<Map<TopicPartition, Long>> positions() {
        return reading.positions();
    }

    /** Makes a last auto commit, leaves the group and disconnects. */
    @Override
    public void close() {
        if (closed.compareAndSet(false, true)) {
            reading.close();
            fetcher.close();
            if (membership != null) {
                membership.close();
            }
            connections.close();
        }
    }

    private Membership group() {
        if (membership == null) {
            throw new IllegalStateException("only a consumer with a group can commit");
        }
        return membership;
    }

    private void start(Duration connectTimeout) {
        List<Assignment> everything = new ArrayList<>();
        for (String topic : settings.topics()) {
            ResolveTopicResponse route = connections.resolve(topic, false, settings.timeout());
            Assignment.Builder all = Assignment.newBuilder().setTopic(topic).setTopicId(route.getTopicId());
            IntStream wanted = settings.partitions().isEmpty()
                    ? IntStream.range(0, route.getLeadersCount())
                    : settings.partitions().stream().mapToInt(Integer::intValue);
            wanted.forEach(partition ->
                    all.addPartitions(AssignedPartition.newBuilder().setPartition(partition)));
            everything.add(all.build());
        }
        if (membership == null) {
            reading.assign(everything);
        } else {
            membership.start();
        }
        fetcher.start();
        reading.awaitPositions(connectTimeout.toNanos());
    }

    /** A consumer's settings. */
    public static final class Builder {
        private final String servers;
        private Credentials credentials = Credentials.none();
        private List<String> topics = List.of();
        private List<Integer> partitions = List.of();
        private @Nullable String group;
        private From start = From.earliest();
        private boolean autoCommit = true;
        private Duration autoCommitInterval = Duration.ofSeconds(1);
        private int maxPollMessages = 1000;
        private Duration sessionTimeout = Duration.ofSeconds(10);
        private Duration rebalanceTimeout = Duration.ofMinutes(5);
        private Duration timeout = Connections.DEFAULT_TIMEOUT;
        private @Nullable Duration connectTimeout;

        private Builder(String servers) {
            this.servers = servers;
        }

        /** The token and TLS; neither by default. */
        public Builder credentials(Credentials given) {
            credentials = requireNonNull(given);
            return this;
        }

        /** The topics to read, which must exist. */
        public Builder topics(String... names) {
            topics = Stream.of(names).distinct().toList();
            return this;
        }

        /** Reads only these partitions of each topic. Not for a member of a group, which is given its partitions. */
        public Builder partitions(int... numbers) {
            partitions = IntStream.of(numbers).distinct().boxed().toList();
            return this;
        }

        public Builder group(String name) {
            group = requireNonNull(name);
            return this;
        }

        /** Where to start in a partition for which nothing is committed; the earliest message by default. */
        public Builder startAt(From place) {
            start = requireNonNull(place);
            return this;
        }

        /** Whether a member of a group commits by itself; true by default. */
        public Builder autoCommit(boolean enabled) {
            autoCommit = enabled;
            return this;
        }

        /** One second by default. */
        public Builder autoCommitInterval(Duration interval) {
            autoCommitInterval = Connections.positive("autoCommitInterval", interval);
            return this;
        }

        /** The most that one poll returns; 1,000 by default. It returns fewer once they take 1.5 MiB. */
        public Builder maxPollMessages(int count) {
            if (count < 1) {
                throw new IllegalArgumentException("maxPollMessages must be at least 1, not " + count);
            }
            maxPollMessages = count;
            return this;
        }

        /** How long the group keeps a member that it does not hear from; 10 seconds by default. */
        public Builder sessionTimeout(Duration limit) {
            sessionTimeout = Connections.positive("sessionTimeout", limit);
            return this;
        }

        /** How long a rebalance waits for this member to finish the messages that it has; 5 minutes by default. */
        public Builder rebalanceTimeout(Duration limit) {
            rebalanceTimeout = Connections.positive("rebalanceTimeout", limit);
            return this;
        }

        /** How long a commit or a seek is tried; 30 seconds by default. */
        public Builder timeout(Duration limit) {
            timeout = Connections.positive("timeout", limit);
            return this;
        }

        /**
         * How long {@link #connect} tries to reach a node, and then waits for its partitions. By default that is 5 seconds,
         * but a node that is slow to answer, and does not refuse, is tried for the {@link #timeout}.
         */
        public Builder connectTimeout(Duration limit) {
            connectTimeout = Connections.positive("connectTimeout", limit);
            return this;
        }

        public Consumer connect() {
            if (topics.isEmpty()) {
                throw new IllegalStateException("a consumer needs at least one topic");
            }
            if (group != null && !partitions.isEmpty()) {
                throw new IllegalStateException("a member of a group cannot choose its partitions");
            }
            Consumer consumer = new Consumer(
                    connectTimeout == null
                            ? Connections.openPatiently(servers, credentials, timeout)
                            : Connections.open(servers, credentials, connectTimeout),
                    new ConsumerSettings(
                            topics,
                            partitions,
                            group,
                            start,
                            autoCommit,
                            autoCommitInterval,
                            maxPollMessages,
                            sessionTimeout,
                            rebalanceTimeout,
                            timeout));
            try {
                consumer.start(connectTimeout == null ? Connections.DEFAULT_CONNECT_TIMEOUT : connectTimeout);
                return consumer;
            } catch (RuntimeException e) {
                consumer.close();
                throw e;
            }
        }
    }
}
