package dev.sq.internal.transport;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;
import static java.util.concurrent.TimeUnit.MINUTES;

import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.peers.PeerRecords;
import dev.sq.internal.cluster.proto.PeerRequest;
import dev.sq.internal.cluster.proto.PeerResponse;
import dev.sq.internal.io.EventLoop;
import dev.sq.internal.io.Network;
import dev.sq.internal.io.Promise;
import dev.sq.internal.protocol.Addresses;
import dev.sq.internal.transport.proto.ClusterServiceGrpc;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCallHandler;
import io.grpc.ServerServiceDefinition;
import io.grpc.ServiceDescriptor;
import io.grpc.stub.ServerCallStreamObserver;
import io.grpc.stub.ServerCalls;
import io.grpc.stub.StreamObserver;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The cluster's {@link Network}: a long-lived stream to each node for each kind of traffic. */
public final class GrpcNetwork implements Network<PeerRequest, PeerResponse>, AutoCloseable {
    /** A snapshot of the metadata, or a group of batches that ends in the largest one allowed. */
    public static final int MAX_MESSAGE_BYTES = 96 * 1024 * 1024;

    private static final MethodDescriptor<PeerRequest, PeerResponse> REPLICATE =
            sharing(ClusterServiceGrpc.getReplicateEntriesMethod());
    private static final MethodDescriptor<PeerRequest, PeerResponse> COPY =
            sharing(ClusterServiceGrpc.getFetchSegmentMethod());
    private static final MethodDescriptor<PeerRequest, PeerResponse> FORWARD =
            sharing(ClusterServiceGrpc.getForwardMethod());
    private static final List<MethodDescriptor<PeerRequest, PeerResponse>> METHODS = List.of(
            REPLICATE,
            ClusterServiceGrpc.getJoinMethod(),
            ClusterServiceGrpc.getHeartbeatMethod(),
            COPY,
            ClusterServiceGrpc.getAgreeMethod(),
            FORWARD);
    private static final int CORES_PER_WRITER = 4;

    private final EventLoop loop;
    private final PeerSettings settings;
    private final Map<String, PeerConnection> connections = new ConcurrentHashMap<>();
    private final ThreadPoolExecutor writers;
    private volatile @Nullable Function<PeerRequest, Promise<PeerResponse>> handler;

    public GrpcNetwork(EventLoop loop, PeerSettings settings) {
        this.settings = settings;
        this.loop = loop;
        int threads = Math.ceilDiv(Runtime.getRuntime().availableProcessors(), CORES_PER_WRITER);
        // The queue has at most one task for each stream, and what is written after the close goes nowhere anyway.
        writers = new ThreadPoolExecutor(
                threads,
                threads,
                1,
                MINUTES,
                new LinkedBlockingQueue<>(),
                Thread.ofPlatform().name("sq-peer-writer-", 0).daemon().factory(),
                new ThreadPoolExecutor.DiscardPolicy());
        writers.allowCoreThreadTimeOut(true);
    }

    private static MethodDescriptor<PeerRequest, PeerResponse> sharing(
            MethodDescriptor<PeerRequest, PeerResponse> method) {
        return method.toBuilder(
                        new SharingMarshaller<>(
                                method.getRequestMarshaller(),
                                PeerRequest.parser(),
                                request -> request.hasReplicate()
                                        || request.getPartition().hasAppend()),
                        new SharingMarshaller<>(
                                method.getResponseMarshaller(),
                                PeerResponse.parser(),
                                response -> response.hasCopy()
                                        || !response.getPartition().getRecords().isEmpty()))
                .build();
    }

    @Override
    public Promise<PeerResponse> call(String address, PeerRequest request, Duration timeout) {
        if (!connections.containsKey(address) && !Addresses.isValid(address)) {
            return Promise.failed(new NotSent(address + " is not an address"));
        }
        return connections
                .computeIfAbsent(address, _ -> new PeerConnection(loop, writers, address, settings))
                .call(methodFor(request), request, timeout);
    }

    @Override
    public void serve(Function<PeerRequest, Promise<PeerResponse>> answering) {
        handler = answering;
    }

    private static MethodDescriptor<PeerRequest, PeerResponse> methodFor(PeerRequest request) {
        return switch (request.getBodyCase()) {
            case REPLICATE -> REPLICATE;
            case JOIN, CONFIRM_JOIN -> ClusterServiceGrpc.getJoinMethod();
            case HEARTBEAT -> ClusterServiceGrpc.getHeartbeatMethod();
            case COPY -> COPY;
            case CONSENSUS, PROPOSE, READ_INDEX, FENCE -> ClusterServiceGrpc.getAgreeMethod();
            case PARTITION, GROUP, RESTORE, BODY_NOT_SET -> FORWARD;
        };
    }

    public ServerServiceDefinition service() {
        ServerCallHandler<PeerRequest, PeerResponse> answering = ServerCalls.asyncBidiStreamingCall(this::answerStream);
        ServiceDescriptor.Builder described = ServiceDescriptor.newBuilder(ClusterServiceGrpc.SERVICE_NAME)
                .setSchemaDescriptor(ClusterServiceGrpc.getServiceDescriptor().getSchemaDescriptor());
        METHODS.forEach(described::addMethod);
        ServerServiceDefinition.Builder service = ServerServiceDefinition.builder(described.build());
        METHODS.forEach(method -> service.addMethod(method, answering));
        return service.build();
    }

    /** Only the loop gives answers. Reading stops while too many bytes are unanswered. */
    private StreamObserver<PeerRequest> answerStream(StreamObserver<PeerResponse> observer) {
        ServerCallStreamObserver<PeerResponse> responses = (ServerCallStreamObserver<PeerResponse>) observer;
        responses.setOnCancelHandler(() -> {});
        PeerInbox inbox = new PeerInbox(responses, new StreamWriter(writers), settings.heapBytes());
        return new StreamObserver<>() {
            @Override
            public void onNext(PeerRequest request) {
                // The request itself is not kept until it is answered, so that its memory is free once its records are
                // written.
                long id = request.getId();
                int bytes = request.getSerializedSize();
                inbox.received(bytes);
                Optional<PeerResponse> refusal = PeerRecords.refusalOf(request);
                loop.execute(() -> refusal.map(Promise::of)
                        .orElseGet(() -> answer(request))
                        .onResult(
                                response -> inbox.answer(
                                        response.toBuilder().setId(id).build(), bytes),
                                failure -> {
                                    throw new IllegalStateException("a handler failed", failure);
                                }));
            }

            @Override
            public void onError(Throwable cancelled) {}

            @Override
            public void onCompleted() {}
        };
    }

    private Promise<PeerResponse> answer(PeerRequest request) {
        Function<PeerRequest, Promise<PeerResponse>> answering = handler;
        return answering != null
                ? answering.apply(request)
                : Promise.of(PeerResponse.newBuilder()
                        .setFailure(new RequestException(ERROR_REASON_NO_LEADER, "the node is starting").toFailure())
                        .build());
    }

    @Override
    public void close() {
        connections.values().forEach(PeerConnection::close);
        writers.shutdown();
    }
}
