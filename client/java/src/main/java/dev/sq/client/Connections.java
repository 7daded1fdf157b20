package dev.sq.client;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_UNAUTHENTICATED;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_UNAVAILABLE;
import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.TimeUnit.NANOSECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import dev.sq.internal.protocol.Addresses;
import dev.sq.internal.protocol.Certificates;
import dev.sq.internal.protocol.Protocol;
import dev.sq.proto.v1.DataPlaneServiceGrpc;
import dev.sq.proto.v1.GetStatusRequest;
import dev.sq.proto.v1.GetStatusResponse;
import dev.sq.proto.v1.NodeInfo;
import dev.sq.proto.v1.ResolveTopicRequest;
import dev.sq.proto.v1.ResolveTopicResponse;
import dev.sq.proto.v1.StatusServiceGrpc;
import io.grpc.CallOptions;
import io.grpc.ClientCall;
import io.grpc.ConnectivityState;
import io.grpc.Context;
import io.grpc.Grpc;
import io.grpc.ManagedChannel;
import io.grpc.MethodDescriptor;
import io.grpc.StatusRuntimeException;
import io.grpc.stub.ClientCalls;
import io.grpc.stub.MetadataUtils;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.TimeoutException;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;

/** The channels to a cluster's nodes, and the one that calls go to until it fails. Thread-safe. */
final class Connections implements AutoCloseable {
    static final Duration DEFAULT_TIMEOUT = Duration.ofSeconds(30);
    static final Duration DEFAULT_CONNECT_TIMEOUT = Duration.ofSeconds(5);

    /** A node answers within its own timeouts, so after this long it counts as frozen. */
    static final Duration LONGEST_ANSWER = Duration.ofSeconds(12);

    private static final Duration QUICK_ANSWER = Duration.ofSeconds(1);
    private static final long RECONNECT_NANOS = Duration.ofMillis(100).toNanos();
    private static final long RETRY_PAUSE_MILLIS = 50;
    private static final int MAX_RESPONSE_BYTES = 96 * 1024 * 1024;

    private final List<String> given;
    private final Credentials credentials;
    private final Map<String, ManagedChannel> channels = new ConcurrentHashMap<>();
    private final Map<String, Long> reconnectedNanos = new ConcurrentHashMap<>();
    private List<String> addresses;
    private String current;
    private boolean closed;

    private Connections(List<String> given, Credentials credentials) {
        this.credentials = credentials;
        this.given = given;
        addresses = given;
        current = given.get(0);
    }

    /** SQ's own clients can share a heap with a broker. */
    boolean mayShareHeap() {
        return List.of(Protocol.OWN_CLIENT_ID, Protocol.HTTP_CLIENT_ID).contains(credentials.clientId());
    }

    /** A client that shares a heap fails on a message that would exhaust it. */
    private int maxResponseBytes() {
        return (int) Math.min(MAX_RESPONSE_BYTES, Runtime.getRuntime().maxMemory() / (mayShareHeap() ? 6 : 1));
    }

    /** Returns once a node has answered. If one may only be slow, the failure's cause is a {@link TimeoutException}. */
    static Connections open(String servers, Credentials credentials, Duration timeout) {
        return open(servers, credentials, timeout, timeout);
    }

    /** For a caller that has chosen no connect timeout: a node that is only slow gets as long as a call would. */
    static Connections openPatiently(String servers, Credentials credentials, Duration callTimeout) {
        return open(servers, credentials, DEFAULT_CONNECT_TIMEOUT, callTimeout);
    }

    private static Connections open(String servers, Credentials credentials, Duration ifRefused, Duration ifSlow) {
        Connections connections = new Connections(parse(servers), credentials);
        try {
            GetStatusResponse status = connections.firstStatus(ifRefused, ifSlow);
            connections.learn(
                    status.getNodesList().stream().map(NodeInfo::getAddress).toList());
            return connections;
        } catch (SqException e) {
            try (connections) {
                throw e.reason() == ERROR_REASON_UNAUTHENTICATED
                        ? e
                        : new SqException(
                                ERROR_REASON_UNAVAILABLE,
                                "cannot reach SQ at " + servers + ": " + connections.explain(e),
                                e.isPassing() && !connections.allRefuse() ? new TimeoutException().initCause(e) : e);
            }
        }
    }

    private GetStatusResponse firstStatus(Duration ifRefused, Duration ifSlow) {
        long beganNanos = System.nanoTime();
        try {
            return ask(StatusServiceGrpc.getStatusMethod(), GetStatusRequest.getDefaultInstance(), ifRefused);
        } catch (SqException failure) {
            Duration left = ifSlow.minusNanos(System.nanoTime() - beganNanos);
            if (!failure.isPassing() || allRefuse() || left.isNegative()) {
                throw failure;
            }
            return ask(StatusServiceGrpc.getStatusMethod(), GetStatusRequest.getDefaultInstance(), left);
        }
    }

    private boolean allRefuse() {
        return given.stream()
                .allMatch(address -> channel(address).getState(false) == ConnectivityState.TRANSIENT_FAILURE);
    }

    /** A channel tells why it cannot connect only to a call that is made on it. */
    private String explain(SqException failure) {
        String plain = String.valueOf(failure.getMessage());
        String first = given.get(0);
        if (channel(first).getState(false) != ConnectivityState.TRANSIENT_FAILURE) {
            return plain;
        }
        try {
            attempt(
                    first,
                    StatusServiceGrpc.getStatusMethod(),
                    GetStatusRequest.getDefaultInstance(),
                    QUICK_ANSWER.toNanos());
            return plain;
        } catch (SqException again) {
            Throwable cause = requireNonNullElse(again.getCause(), again);
            boolean hungUp = String.valueOf(cause.getMessage()).contains("Network closed");
            return Certificates.problemIn(cause)
                    .orElse(hungUp ? first + " closes the connection; if it uses TLS, set SQ_TLS or SQ_TLS_CA" : plain);
        }
    }

    private static List<String> parse(String servers) {
        List<String> addresses = Arrays.stream(servers.split(",", -1))
                .map(String::strip)
                .distinct()
                .toList();
        for (String address : addresses) {
            if (!Addresses.isValid(address)) {
                throw new IllegalArgumentException("\"" + address + "\" is not an address; " + Addresses.RULE);
            }
        }
        return addresses;
    }

    /** Makes a call that does no harm twice, trying other nodes until {@code timeout}. */
    <Q, R> R read(MethodDescriptor<Q, R> method, Q request, Duration timeout) {
        return call(method, request, timeout, LONGEST_ANSWER, true);
    }

    /** Like {@link #read}, for a call that a healthy node answers at once. */
    <Q, R> R ask(MethodDescriptor<Q, R> method, Q request, Duration timeout) {
        return call(method, request, timeout, hasAlternatives() ? QUICK_ANSWER : LONGEST_ANSWER, true);
    }

    /** Makes a call that must not happen twice, trying again only while it is certain to have had no effect. */
    <Q, R> R change(MethodDescriptor<Q, R> method, Q request, Duration timeout) {
        return call(method, request, timeout, LONGEST_ANSWER, false);
    }

    <Q, R> R call(
            MethodDescriptor<Q, R> method, Q request, Duration timeout, Duration attemptTimeout, boolean repeatable) {
        return call(method, request, timeout, attemptTimeout, repeatable, UnaryOperator.identity());
    }

    /** The same, where {@code asRepeat} makes the request for each try that follows one which may have had its effect. */
    <Q, R> R call(
            MethodDescriptor<Q, R> method,
            Q request,
            Duration timeout,
            Duration attemptTimeout,
            boolean repeatable,
            UnaryOperator<Q> asRepeat) {
        boolean isRepeat = false;
        long deadline = System.nanoTime() + timeout.toNanos();
        long beganNanos = System.nanoTime();
        while (true) {
            String address = current();
            try {
                awaitConnection(address, deadline);
                // On a busy machine no node answers quickly, so the longer a call has failed, the longer each try gets.
                long grownNanos = Math.min((System.nanoTime() - beganNanos) / 2, LONGEST_ANSWER.toNanos());
                long attemptNanos = Math.min(
                        Math.max(attemptTimeout.toNanos(), grownNanos),
                        Math.max(deadline - System.nanoTime(), QUICK_ANSWER.toNanos()));
                return attempt(address, method, isRepeat ? asRepeat.apply(request) : request, attemptNanos);
            } catch (SqException failure) {
                isRepeat |= failure.isAmbiguous();
                if (failure.isAmbiguous() && !repeatable) {
                    avoid(address);
                    throw failure.asOutcomeUnknown();
                }
                if (!failure.isPassing() || isClosed() || Thread.currentThread().isInterrupted()) {
                    throw failure;
                }
                avoid(address);
                if (System.nanoTime() - deadline > 0) {
                    throw failure;
                }
                pause(RETRY_PAUSE_MILLIS);
            }
        }
    }

    private <Q, R> R attempt(String address, MethodDescriptor<Q, R> method, Q request, long timeoutNanos) {
        // The caller may be serving a gRPC call of its own, whose end must not cancel this one.
        Context callers = Context.ROOT.attach();
        try {
            return ClientCalls.blockingUnaryCall(
                    channel(address),
                    method,
                    CallOptions.DEFAULT.withDeadlineAfter(timeoutNanos, NANOSECONDS),
                    request);
        } catch (StatusRuntimeException e) {
            throw SqException.of(e, address);
        } finally {
            Context.ROOT.detach(callers);
        }
    }

    interface Starter<Q, R> {
        void start(ClientCall<Q, R> call);
    }

    /** Starts a stream that lasts until either end closes it. */
    <Q, R> void stream(String address, MethodDescriptor<Q, R> method, Starter<Q, R> starter) {
        Context.ROOT.run(() -> starter.start(channel(address).newCall(method, CallOptions.DEFAULT)));
    }

    private void awaitConnection(String address, long deadline) {
        long patience = hasAlternatives()
                ? Math.min(QUICK_ANSWER.toNanos(), deadline - System.nanoTime())
                : deadline - System.nanoTime();
        long giveUp = System.nanoTime() + Math.max(patience, QUICK_ANSWER.toNanos());
        ManagedChannel channel = channel(address);
        while (!isConnected(address)) {
            ConnectivityState state = channel.getState(false);
            if (state == ConnectivityState.TRANSIENT_FAILURE
                    || state == ConnectivityState.SHUTDOWN
                    || System.nanoTime() - giveUp > 0) {
                throw new SqException(ERROR_REASON_NO_LEADER, "nothing answers at " + address);
            }
            pause(2);
        }
    }

    /** Whether the channel is up. If not, this starts to connect it, which can run callbacks, so it holds no lock. */
    boolean isConnected(String address) {
        ManagedChannel channel = channel(address);
        ConnectivityState state = channel.getState(true);
        long now = System.nanoTime();
        // gRPC would wait up to two minutes before it tried again.
        if (state == ConnectivityState.TRANSIENT_FAILURE
                && now - reconnectedNanos.getOrDefault(address, now - RECONNECT_NANOS) >= RECONNECT_NANOS) {
            reconnectedNanos.put(address, now);
            channel.resetConnectBackoff();
        }
        return state == ConnectivityState.READY;
    }

    /** Returns a leader's address if it can be reached from here, and otherwise that of a node which will forward. */
    String route(String leader) {
        return !leader.isEmpty() && isConnected(leader) ? leader : current();
    }

    synchronized String current() {
        return current;
    }

    /** Moves on to the next node, if calls still go to this one. */
    synchronized void avoid(String address) {
        if (current.equals(address)) {
            current = addresses.get((addresses.indexOf(address) + 1) % addresses.size());
        }
    }

    /** Takes in the cluster's nodes. A single node's own idea of its address adds nothing, and may be wrong from here. */
    synchronized void learn(List<String> nodes) {
        addresses = Stream.concat(given.stream(), nodes.size() > 1 ? nodes.stream() : Stream.empty())
                .distinct()
                .toList();
    }

    ResolveTopicResponse resolve(String topic, boolean create, Duration timeout) {
        ResolveTopicResponse route = ask(
                DataPlaneServiceGrpc.getResolveTopicMethod(),
                ResolveTopicRequest.newBuilder()
                        .setTopic(topic)
                        .setCreate(create)
                        .build(),
                timeout);
        learn(route.getNodesList());
        if (isLeaderless(route)) {
            // That is how a node answers when it is cut off from the others, which may know better.
            avoid(current());
        }
        return route;
    }

    /** A single node names no addresses at all, and leads everything. */
    static boolean isLeaderless(ResolveTopicResponse route) {
        return route.getNodesCount() > 1 && route.getLeadersList().stream().allMatch(String::isEmpty);
    }

    private synchronized boolean hasAlternatives() {
        return addresses.size() > 1;
    }

    private synchronized boolean isClosed() {
        return closed;
    }

    private ManagedChannel channel(String address) {
        ManagedChannel channel = channels.computeIfAbsent(
                address,
                target -> Grpc.newChannelBuilder("dns:///" + target, credentials.transport())
                        .intercept(MetadataUtils.newAttachHeadersInterceptor(credentials.headers()))
                        .proxyDetector(direct -> null)
                        .directExecutor()
                        .disableRetry()
                        .disableServiceConfigLookUp()
                        .maxInboundMessageSize(maxResponseBytes())
                        .keepAliveTime(10, SECONDS)
                        .keepAliveTimeout(5, SECONDS)
                        .build());
        return isClosed() ? channel.shutdownNow() : channel;
    }

    static void pause(long millis) {
        try {
            Thread.sleep(millis);
        } catch (InterruptedException e) {
            throw SqException.interrupted(e);
        }
    }

    static ThreadFactory daemons(String name) {
        return task -> {
            Thread thread = new Thread(task, name);
            thread.setDaemon(true);
            return thread;
        };
    }

    static Duration positive(String name, Duration duration) {
        if (duration.isNegative() || duration.isZero() || duration.toDays() > 365) {
            throw new IllegalArgumentException(name + " must be more than zero and at most a year, not " + duration);
        }
        return duration;
    }

    @Override
    public void close() {
        synchronized (this) {
            closed = true;
        }
        channels.values().forEach(ManagedChannel::shutdownNow);
    }
}
