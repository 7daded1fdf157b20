package dev.sq.internal.transport;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.SECONDS;

import dev.sq.internal.cluster.peers.PeerRecords;
import dev.sq.internal.cluster.proto.PeerRequest;
import dev.sq.internal.cluster.proto.PeerResponse;
import dev.sq.internal.io.EventLoop;
import dev.sq.internal.io.Network;
import dev.sq.internal.io.Promise;
import dev.sq.internal.protocol.Certificates;
import io.grpc.CallOptions;
import io.grpc.ChannelCredentials;
import io.grpc.ConnectivityState;
import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.grpc.ManagedChannel;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.grpc.TlsChannelCredentials;
import io.grpc.stub.ClientCallStreamObserver;
import io.grpc.stub.ClientCalls;
import io.grpc.stub.ClientResponseObserver;
import java.io.EOFException;
import java.io.IOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/** The streams to one other node. All its state belongs to the event loop. */
final class PeerConnection {
    private static final System.Logger LOG = System.getLogger(PeerConnection.class.getName());
    private static final long RECONNECT_NANOS = Duration.ofMillis(200).toNanos();

    /** How much may wait to leave for a node that is frozen. */
    private static final long MAX_BACKLOG_BYTES = 32 * 1024 * 1024;

    private final EventLoop loop;
    private final Executor writers;
    private final String address;
    private final ManagedChannel channel;
    private final Map<String, Lane> lanes = new HashMap<>();
    private String lastProblem = "";
    private long nextId;
    private long reconnectedNanos = System.nanoTime();

    PeerConnection(EventLoop loop, Executor writers, String address, PeerSettings settings) {
        this.writers = writers;
        this.loop = loop;
        this.address = address;
        ChannelCredentials transport = settings.trust()
                .map(trust ->
                        TlsChannelCredentials.newBuilder().trustManager(trust).build())
                .orElseGet(InsecureChannelCredentials::create);
        channel = Grpc.newChannelBuilder("dns:///" + address, transport)
                .intercept(new PeerSecretCheck(settings.authentication()))
                .proxyDetector(_ -> null)
                .directExecutor()
                .disableRetry()
                .disableServiceConfigLookUp()
                .maxInboundMessageSize(GrpcNetwork.MAX_MESSAGE_BYTES)
                .keepAliveTime(10, SECONDS)
                .keepAliveTimeout(5, SECONDS)
                .build();
    }

    Promise<PeerResponse> call(
            MethodDescriptor<PeerRequest, PeerResponse> method, PeerRequest request, Duration timeout) {
        if (channel.getState(true) == ConnectivityState.TRANSIENT_FAILURE) {
            // gRPC would wait up to two minutes before it tried again.
            if (System.nanoTime() - reconnectedNanos > RECONNECT_NANOS) {
                reconnectedNanos = System.nanoTime();
                channel.resetConnectBackoff();
            }
            return Promise.failed(new Network.NotSent("cannot connect to " + address));
        }
        Lane lane = lanes.get(method.getFullMethodName());
        if (lane == null) {
            lane = new Lane(method.getFullMethodName());
            lanes.put(lane.name, lane);
            var _ = ClientCalls.asyncBidiStreamingCall(channel.newCall(method, CallOptions.DEFAULT), lane);
        }
        return lane.send(request.toBuilder().setId(nextId++).build(), timeout);
    }

    void close() {
        channel.shutdownNow();
    }

    /** Names the failures that only a change of settings will end. */
    private void explain(Throwable cause) {
        Optional<String> problem = Status.fromThrowable(cause).getCode() == Status.Code.UNAUTHENTICATED
                ? Optional.of("its SQ_ADMIN_TOKEN is not this node's")
                : Certificates.problemIn(cause);
        if (problem.isPresent() && !problem.get().equals(lastProblem)) {
            lastProblem = problem.get();
            LOG.log(System.Logger.Level.WARNING, "cannot work with the node at " + address + ": " + lastProblem);
        }
    }

    private final class Lane implements ClientResponseObserver<PeerRequest, PeerResponse> {
        private final String name;
        private final StreamWriter writer = new StreamWriter(writers);
        private final Map<Long, Promise<PeerResponse>> unanswered = new LinkedHashMap<>();
        private @Nullable ClientCallStreamObserver<PeerRequest> requests;
        private long backlogBytes;

        Lane(String name) {
            this.name = name;
        }

        Promise<PeerResponse> send(PeerRequest request, Duration timeout) {
            ClientCallStreamObserver<PeerRequest> stream = requireNonNull(requests);
            backlogBytes = stream.isReady() ? 0 : backlogBytes;
            if (backlogBytes > MAX_BACKLOG_BYTES) {
                return Promise.failed(new Network.NotSent(address + " is not reading"));
            }
            backlogBytes += request.getSerializedSize();
            long id = request.getId();
            Promise<PeerResponse> answer = new Promise<>();
            unanswered.put(id, answer);
            writer.write(request.getSerializedSize(), () -> stream.onNext(request));
            Promise<PeerResponse> result =
                    answer.within(loop, timeout, () -> new IOException("no answer from " + address));
            result.whenDone(() -> unanswered.remove(id));
            return result;
        }

        @Override
        public void beforeStart(ClientCallStreamObserver<PeerRequest> stream) {
            requests = stream;
        }

        @Override
        public void onNext(PeerResponse arrived) {
            PeerResponse response = PeerRecords.checked(arrived);
            loop.execute(() -> Optional.ofNullable(unanswered.get(response.getId()))
                    .ifPresent(answer -> answer.succeed(response)));
        }

        @Override
        public void onError(Throwable cause) {
            loop.execute(() -> {
                lanes.remove(name, this);
                explain(cause);
                List.copyOf(unanswered.values())
                        .forEach(answer -> answer.fail(new IOException("lost the connection to " + address)));
            });
        }

        @Override
        public void onCompleted() {
            onError(new EOFException());
        }
    }
}
