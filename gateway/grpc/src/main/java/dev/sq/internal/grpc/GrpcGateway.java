package dev.sq.internal.grpc;

import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.MINUTES;
import static java.util.concurrent.TimeUnit.SECONDS;

import dev.sq.internal.access.Access;
import dev.sq.internal.broker.Broker;
import dev.sq.internal.broker.BrokerSettings;
import dev.sq.internal.io.Io;
import dev.sq.internal.transport.GrpcNetwork;
import dev.sq.workers.CancellationToken;
import dev.sq.workers.Component;
import dev.sq.workers.Workers;
import io.grpc.BindableService;
import io.grpc.InsecureServerCredentials;
import io.grpc.Server;
import io.grpc.ServerCredentials;
import io.grpc.TlsServerCredentials;
import io.grpc.health.v1.HealthCheckResponse.ServingStatus;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import io.grpc.protobuf.services.HealthStatusManager;
import io.grpc.protobuf.services.ProtoReflectionService;
import io.grpc.protobuf.services.ProtoReflectionServiceV1;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.List;

/**
 * The gRPC listener. It opens before the broker starts, because nodes need it to find each other, and serves clients
 * from {@link #serve} on.
 */
public final class GrpcGateway implements Component {
    private static final int MAX_CALLS_PER_CONNECTION = 1024;
    private static final int MAX_STREAMS = 16_384;
    private static final int MIN_WINDOW_BYTES = 1024 * 1024;
    private static final int MAX_WINDOW_BYTES = 4 * 1024 * 1024;
    private static final Duration LAST_ANSWERS = Duration.ofMillis(200);

    private final InetSocketAddress address;
    private final BrokerCalls broker;
    private final Workers streams = Workers.withLimit(MAX_STREAMS);
    private final HealthStatusManager health = new HealthStatusManager();
    private final Server server;

    @SuppressWarnings("deprecation") // Many tools still speak only the first version of reflection.
    public GrpcGateway(InetSocketAddress address, Io io, BrokerSettings settings, GrpcNetwork network, Access access) {
        this.address = address;
        broker = new BrokerCalls(io.loop());
        FeedStreams feeds = new FeedStreams(broker, streams);
        DataPlane data = new DataPlane(
                broker,
                new PublishDecoder(
                        settings,
                        io.clock(),
                        broker::formatFor,
                        new BatchIntake(settings, access.memory().checked())),
                feeds,
                StreamQuotas.ofSubscriptions(settings.maxSubscriptions()));
        ServerCredentials transport = access.tls()
                .map(tls ->
                        TlsServerCredentials.newBuilder().keyManager(tls.keys()).build())
                .orElseGet(InsecureServerCredentials::create);
        int windowBytes = Math.clamp(access.memory().shares().heapBytes() / 128, MIN_WINDOW_BYTES, MAX_WINDOW_BYTES);
        NettyServerBuilder builder = NettyServerBuilder.forAddress(address, transport)
                // The last of these runs first.
                .intercept(new MemoryCheck(access.memory(), windowBytes))
                .intercept(new TokenCheck(access.gate(), access.peers()))
                .addTransportFilter(new ConnectionLimit(access.maxConnections()))
                .handshakeTimeout(10, SECONDS)
                .maxConnectionIdle(10, MINUTES)
                // No handler blocks; each passes its work to the event loop or a worker.
                .directExecutor()
                .maxInboundMessageSize(GrpcNetwork.MAX_MESSAGE_BYTES)
                .addStreamTracerFactory(new RequestLimit(settings.maxBatchBytes()))
                .maxConcurrentCallsPerConnection(MAX_CALLS_PER_CONNECTION)
                .flowControlWindow(windowBytes)
                .keepAliveTime(30, SECONDS)
                .permitKeepAliveTime(5, SECONDS)
                .permitKeepAliveWithoutCalls(true)
                .addService(Marshallers.limited(data.bindService(), data.encodedMethods()))
                .addService(network.service());
        for (BindableService service : List.of(
                new ControlPlane(broker),
                new GroupPlane(broker),
                new RegistryPlane(broker, feeds),
                new StatusPlane(broker),
                ProtoReflectionServiceV1.newInstance(),
                ProtoReflectionService.newInstance(),
                health.getHealthService())) {
            builder.addService(Marshallers.limited(service.bindService(), List.of()));
        }
        server = builder.build();
        health.setStatus(HealthStatusManager.SERVICE_NAME_ALL_SERVICES, ServingStatus.NOT_SERVING);
    }

    @Override
    public void start() throws IOException {
        try {
            server.start();
        } catch (IOException e) {
            String cause = String.valueOf(requireNonNullElse(e.getCause(), e).getMessage())
                    .replaceFirst(".*failed(: | with error\\(-?\\d+\\): )", "");
            throw new IOException(
                    "cannot listen on " + address.getHostString() + ":" + address.getPort() + " (SQ_HOST): " + cause,
                    e);
        }
    }

    public int port() {
        return server.getPort();
    }

    public void serve(Broker ready) {
        broker.open(ready);
        health.setStatus(HealthStatusManager.SERVICE_NAME_ALL_SERVICES, ServingStatus.SERVING);
    }

    /** Tells health checks that the node is stopping. Calls are still answered. */
    public void announceStop() {
        health.enterTerminalState();
    }

    @Override
    public void run(CancellationToken token) throws Exception {
        streams.cancelOn(token).add(CancellationToken::await);
        streams.await();
    }

    @Override
    public void stop() throws InterruptedException {
        server.shutdown().awaitTermination(LAST_ANSWERS.toMillis(), MILLISECONDS);
        server.shutdownNow().awaitTermination();
    }
}
