package dev.sq.client;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_UNAVAILABLE;
import static java.util.Objects.requireNonNull;

import dev.sq.internal.protocol.Protocol;
import dev.sq.proto.v1.DataPlaneServiceGrpc;
import dev.sq.proto.v1.ResolveTopicResponse;
import dev.sq.proto.v1.SubscribeRequest;
import dev.sq.proto.v1.SubscribeResponse;
import io.grpc.Status;
import io.grpc.stub.ClientCallStreamObserver;
import io.grpc.stub.ClientCalls;
import io.grpc.stub.ClientResponseObserver;
import java.lang.System.Logger.Level;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Keeps a stream open for each of a consumer's partitions, at its leader where that can be reached. */
final class Fetcher {
    private static final System.Logger LOG = System.getLogger(Consumer.class.getName());
    private static final long FIRST_WARNING_NANOS = Duration.ofSeconds(15).toNanos();
    private static final long NEXT_WARNING_NANOS = Duration.ofMinutes(1).toNanos();
    private static final Duration REROUTE_PERIOD = Duration.ofSeconds(1);
    private static final Duration RETRY_PAUSE = Duration.ofMillis(50);
    private static final Duration RESOLVE_TIMEOUT = Duration.ofSeconds(2);

    /** A stream is read while it holds less: one full piece being handed out, and one ready behind it. */
    private static final long BYTES_AHEAD = 2L * Protocol.LARGE_PIECE_BYTES + 4096;

    private final Connections connections;
    private final Reading reading;
    private final boolean readsAllPartitions;
    private final RecurringTask rounds = new RecurringTask(this::serveAll, REROUTE_PERIOD);
    private volatile boolean hadFailure;

    /** For each topic of which no node names a leader, when to say so next. Only the rounds use it. */
    private final Map<String, Long> warnAtNanos = new HashMap<>();

    Fetcher(Connections connections, Reading reading, boolean readsAllPartitions) {
        this.readsAllPartitions = readsAllPartitions;
        this.connections = connections;
        this.reading = reading;
    }

    void start() {
        reading.onChange(() -> rounds.runWithin(hadFailure ? RETRY_PAUSE : Duration.ZERO));
        rounds.runWithin(Duration.ZERO);
    }

    void close() {
        rounds.close();
    }

    private void serveAll() {
        hadFailure = false;
        reading.assignment().stream()
                .collect(Collectors.groupingBy(TopicPartition::topic))
                .forEach(this::serve);
    }

    private void serve(String topic, List<TopicPartition> partitions) {
        List<String> leaders = leadersOf(topic);
        if (readsAllPartitions && leaders.size() > partitions.size()) {
            reading.extend(topic, leaders.size());
        }
        Map<String, List<TopicPartition>> byLeader = partitions.stream()
                .collect(Collectors.groupingBy(
                        partition -> partition.partition() < leaders.size() ? leaders.get(partition.partition()) : ""));
        byLeader.forEach((leader, led) -> {
            for (TopicPartition partition : led) {
                if (reading.feedOf(partition) instanceof NodeFeed open
                        && !leader.isEmpty()
                        && !open.address.equals(leader)
                        && connections.isConnected(leader)) {
                    reading.drop(open);
                }
            }
        });
        byLeader.forEach((leader, led) -> {
            NodeFeed subscription = new NodeFeed(connections.route(leader), topic);
            reading.attach(subscription, led).ifPresent(subscription::open);
        });
    }

    /** Without an answer, any node will do: it forwards, or says what is wrong. */
    private List<String> leadersOf(String topic) {
        try {
            ResolveTopicResponse route = connections.resolve(topic, false, RESOLVE_TIMEOUT);
            if (Connections.isLeaderless(route)) {
                warnIfLasting(topic, "no node that answers knows a leader; they may be cut off from the majority");
            } else {
                warnAtNanos.remove(topic);
            }
            return route.getLeadersList();
        } catch (SqException unknown) {
            if (unknown.isPassing()) {
                warnIfLasting(topic, String.valueOf(unknown.getMessage()));
            }
            return List.of();
        }
    }

    /** A poll goes on returning nothing meanwhile, which the application cannot tell from a quiet topic. */
    private void warnIfLasting(String topic, String reason) {
        long now = System.nanoTime();
        if (now - warnAtNanos.computeIfAbsent(topic, first -> now + FIRST_WARNING_NANOS) >= 0) {
            warnAtNanos.put(topic, now + NEXT_WARNING_NANOS);
            LOG.log(
                    Level.WARNING,
                    "the consumer may be missing new messages of " + topic + ", and keeps trying: " + reason);
        }
    }

    /** Returns the offset of a place, which is where a subscription from there would start. */
    long locate(TopicPartition partition, From place, Duration timeout) {
        SubscribeRequest request = SubscribeRequest.newBuilder()
                .setTopic(partition.topic())
                .setPartition(partition.partition())
                .setDefaultStart(place.wire)
                .build();
        long deadline = System.nanoTime() + timeout.toNanos();
        while (true) {
            String address = connections.current();
            try (Inbox<SubscribeRequest, SubscribeResponse> inbox =
                    Inbox.open(connections, address, DataPlaneServiceGrpc.getSubscribeMethod(), request)) {
                return inbox.next(Math.min(timeout.toNanos(), Connections.LONGEST_ANSWER.toNanos()))
                        .orElseThrow(() -> new SqException(ERROR_REASON_UNAVAILABLE, "no answer from " + address))
                        .getStart()
                        .getOffsets(0)
                        .getOffset();
            } catch (SqException failure) {
                if (!failure.isPassing() || System.nanoTime() - deadline > 0) {
                    throw failure;
                }
                connections.avoid(address);
                Connections.pause(RETRY_PAUSE.toMillis());
            }
        }
    }

    private final class NodeFeed implements Reading.Feed, ClientResponseObserver<SubscribeRequest, Delivery> {
        private final String address;
        private final String topic;
        private volatile @Nullable ClientCallStreamObserver<SubscribeRequest> call;
        private volatile boolean opened;
        private volatile boolean cancelled;

        /** While it is below {@link #BYTES_AHEAD}, exactly one response has been asked for. */
        private final AtomicLong heldBytes = new AtomicLong();

        NodeFeed(String address, String topic) {
            this.address = address;
            this.topic = topic;
        }

        void open(SubscribeRequest request) {
            connections.stream(
                    address,
                    DeliveryReader.method(topic),
                    started -> ClientCalls.asyncServerStreamingCall(started, request, this));
            opened = true;
            if (cancelled) {
                cancel();
            }
        }

        @Override
        public void beforeStart(ClientCallStreamObserver<SubscribeRequest> stream) {
            call = stream;
            stream.disableAutoRequestWithInitial(1);
        }

        @Override
        public void finished(Delivery delivery) {
            int bytes = delivery.heldBytes();
            delivery.release();
            long before = heldBytes.getAndAdd(-bytes);
            if (before >= BYTES_AHEAD && before - bytes < BYTES_AHEAD) {
                requireNonNull(call).request(1);
            }
        }

        @Override
        public void cancel() {
            cancelled = true;
            if (opened) {
                requireNonNull(call).cancel("no longer wanted", null);
            }
        }

        @Override
        public void onNext(Delivery delivery) {
            if (heldBytes.addAndGet(delivery.heldBytes()) < BYTES_AHEAD) {
                requireNonNull(call).request(1);
            }
            reading.arrived(this, delivery);
        }

        @Override
        public void onError(Throwable cause) {
            if (!cancelled) {
                SqException failure = SqException.of(cause, address);
                hadFailure = true;
                if (failure.isPassing()) {
                    connections.avoid(address);
                }
                reading.failed(this, failure);
            }
        }

        @Override
        public void onCompleted() {
            onError(Status.UNAVAILABLE.asException());
        }
    }
}
