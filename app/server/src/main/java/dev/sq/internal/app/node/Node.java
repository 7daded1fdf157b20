package dev.sq.internal.app.node;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.sq.internal.app.settings.Role;
import dev.sq.internal.app.settings.ServeSettings;
import dev.sq.internal.backup.StoreFile;
import dev.sq.internal.broker.Broker;
import dev.sq.internal.broker.BrokerSettings;
import dev.sq.internal.client.ClusterLink;
import dev.sq.internal.client.PoisonGuard;
import dev.sq.internal.cluster.base.NodeSettings;
import dev.sq.internal.cluster.base.NodeStop;
import dev.sq.internal.grpc.GrpcGateway;
import dev.sq.internal.http.HttpGateway;
import dev.sq.internal.http.Route;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.real.RealMachine;
import dev.sq.internal.kafka.KafkaGateway;
import dev.sq.internal.monitor.ProcessMonitor;
import dev.sq.internal.transport.GrpcNetwork;
import dev.sq.workers.CancellationToken;
import dev.sq.workers.Component;
import dev.sq.workers.Lifecycle;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** A node's parts, as components that start in order and stop in reverse. */
public final class Node {
    private static final System.Logger LOG = System.getLogger(Node.class.getName());
    private static final Duration STOP_DEADLINE = Duration.ofSeconds(20);

    /** The ports on which a node that is ready listens. */
    public record Ports(int grpc, int http, int kafka) {}

    private final ServeSettings settings;
    private final BrokerSettings brokerSettings;
    private final Optional<ObjectStore> store;
    private final Optional<NodeSettings.Restored> restored;
    private final CompletableFuture<NodeStop> cannotGoOn = new CompletableFuture<>();
    private final CompletableFuture<Ports> ready = new CompletableFuture<>();
    private final CompletableFuture<String> ownAddress = new CompletableFuture<>();
    private final RealMachine machine;
    private final GrpcNetwork network;
    private final GrpcGateway grpc;
    private final Clients clients;
    private final HttpGateway http;
    private final KafkaGateway kafka;
    private volatile boolean serving;
    private volatile boolean broken;
    private volatile Optional<Broker> joined = Optional.empty();

    /** Nothing listens until the lifecycle runs, which must follow, as it is what releases the threads. */
    public Node(ServeSettings settings, Map<String, String> environment, Optional<NodeSettings.Restored> restored)
            throws IOException {
        this.settings = settings;
        this.restored = restored;
        InetSocketAddress grpcAddress = settings.host().resolve();
        InetSocketAddress kafkaAddress = settings.kafkaHost().resolve();
        clients = new Clients(settings, environment, ownAddress, settings.httpHost(), () -> serving, this::monitorOver);
        http = clients.http();
        store = settings.openStore(environment, knowsItsStore());
        brokerSettings = settings.broker(version());
        machine = new RealMachine(bug -> {
            broken = true;
            LOG.log(Level.ERROR, "stopping after an internal error", bug);
            cannotGoOn.complete(new NodeStop(true, "internal error: " + bug));
        });
        network = new GrpcNetwork(machine.io().loop(), clients.access().peerSettings());
        grpc = new GrpcGateway(grpcAddress, machine.io(), brokerSettings, network, clients.access());
        kafka = new KafkaGateway(kafkaAddress, machine.io(), clients.access());
    }

    private ProcessMonitor monitorOver(ClusterLink link) {
        return ProcessMonitor.ofNode(
                task -> machine.io().loop().execute(task),
                () -> joined,
                link,
                settings.has(Role.LAKE),
                settings.nodeId(),
                version());
    }

    public static String version() {
        return requireNonNullElse(Node.class.getPackage().getImplementationVersion(), "unreleased");
    }

    public Lifecycle lifecycle() {
        Lifecycle lifecycle = new Lifecycle()
                .add("the machine", new Resources())
                .add("gRPC", grpc)
                .add("HTTP", http)
                .add("Kafka", kafka)
                .add("the broker", new BrokerComponent())
                .stopWithin(STOP_DEADLINE);
        return restored.isEmpty() ? clients.addWorkersTo(lifecycle) : lifecycle;
    }

    public PoisonGuard guard() {
        return clients.guard();
    }

    public List<Route> routes() {
        return http.routes();
    }

    /** Completes once the node serves clients. */
    public CompletableFuture<Ports> ready() {
        return ready;
    }

    private boolean knowsItsStore() throws IOException {
        return storeFile().read().equals(settings.store().url());
    }

    private void rememberStore() {
        try {
            if (store.isPresent() && !knowsItsStore()) {
                storeFile().write(settings.store().url());
            }
        } catch (IOException e) {
            LOG.log(Level.WARNING, "cannot write " + storeFile().path() + ": " + e.getMessage());
        }
    }

    private StoreFile storeFile() {
        return new StoreFile(settings.dataFolder());
    }

    private <T> CompletableFuture<T> onLoop(Supplier<Promise<T>> action) {
        CompletableFuture<T> result = new CompletableFuture<>();
        machine.io().loop().execute(() -> action.get().onResult(result::complete, result::completeExceptionally));
        return result;
    }

    private final class Resources implements Component {
        @Override
        public void stop() throws IOException {
            network.close();
            machine.close();
            if (store.isPresent()) {
                store.get().close();
            }
        }
    }

    /** It starts in {@link #run}, because waiting for the other nodes can take any time and must not hold up a stop. */
    private final class BrokerComponent implements Component {
        private @Nullable Broker broker;

        @Override
        public void run(CancellationToken token) throws Exception {
            NodeSettings node = settings.node(grpc.port(), kafka.port(), store, restored);
            CompletableFuture<Broker> started =
                    onLoop(() -> Broker.start(machine.io(), network, node, brokerSettings, cannotGoOn::complete));
            CompletableFuture<Done> cancelled = new CompletableFuture<>();
            token.onCancel(() -> cancelled.complete(Done.DONE));
            try {
                if (CompletableFuture.anyOf(started, cannotGoOn, cancelled).get() instanceof Broker running) {
                    broker = running;
                    serve(running, node);
                    CompletableFuture.anyOf(cannotGoOn, cancelled).get();
                }
            } catch (ExecutionException failed) {
                throw (Exception) requireNonNull(failed.getCause());
            }
            if (cannotGoOn.isDone()) {
                NodeStop stop = cannotGoOn.get();
                if (stop.failed()) {
                    throw new IOException(stop.reason());
                }
                LOG.log(Level.INFO, stop.reason());
            }
        }

        private void serve(Broker running, NodeSettings node) {
            rememberStore();
            grpc.serve(running);
            kafka.serve(running);
            joined = Optional.of(running);
            serving = true;
            LOG.log(
                    Level.INFO,
                    "%s is ready: gRPC on %s:%d, HTTP on %s:%d, Kafka on %s:%d, data in %s"
                            .formatted(
                                    node.nodeId(),
                                    settings.host().host(),
                                    grpc.port(),
                                    settings.httpHost().host(),
                                    http.port(),
                                    settings.kafkaHost().host(),
                                    kafka.port(),
                                    node.dataFolder()));
            ownAddress.complete(settings.ownAddress(grpc.port()));
            ready.complete(new Ports(grpc.port(), http.port(), kafka.port()));
        }

        @Override
        public void stop() throws Exception {
            serving = false;
            grpc.announceStop();
            Broker running = broker;
            if (running != null && !broken) {
                LOG.log(Level.INFO, "stopping");
                if (!cannotGoOn.isDone()) {
                    onLoop(running::drain).get();
                }
                onLoop(running.node()::stop).get();
            }
        }
    }
}
