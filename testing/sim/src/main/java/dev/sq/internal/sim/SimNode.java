package dev.sq.internal.sim;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;
import static java.util.Objects.requireNonNull;

import dev.sq.internal.broker.Broker;
import dev.sq.internal.broker.BrokerSettings;
import dev.sq.internal.cluster.base.NodeSettings;
import dev.sq.internal.cluster.base.NodeStop;
import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.replica.Replica;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.sim.SimMachine;
import dev.sq.internal.io.sim.SimWorld;
import dev.sq.internal.protocol.FeatureLevel;
import dev.sq.internal.storage.log.LogSettings;
import dev.sq.internal.storage.log.Retention;
import dev.sq.internal.storage.segment.PartitionFolder;
import dev.sq.internal.storage.tier.TierSettings;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** One machine of the cluster, and the SQ process on it. */
public final class SimNode {
    private static final Duration CLIENT_PATIENCE = Duration.ofSeconds(12);
    private static final BrokerSettings BROKER =
            new BrokerSettings(1 << 20, 1 << 20, 100, Retention.FOREVER, "simulated");

    private final Simulation simulation;
    private final SimWorld world;
    private final String id;
    private final SimMachine machine;
    private final Set<Promise<?>> calls = new LinkedHashSet<>();
    private List<String> seeds;
    private LogSettings log;
    private @Nullable Io io;
    private @Nullable Broker broker;
    private Optional<NodeStop> stop = Optional.empty();
    private Optional<NodeSettings.Restored> restored = Optional.empty();
    private FeatureLevel featureLevel = FeatureLevel.HIGHEST;
    private long seenTasks;

    SimNode(Simulation simulation, String id, List<String> seeds) {
        this.simulation = simulation;
        this.id = id;
        this.seeds = seeds;
        world = simulation.world();
        machine = new SimMachine(world);
        log = simulation.setup().log();
    }

    public String id() {
        return id;
    }

    public SimMachine machine() {
        return machine;
    }

    public Path dataFolder() {
        return Path.of("/" + id);
    }

    public PartitionFolder folder(PartitionId partition) {
        return PartitionFolder.in(machine.disk(), dataFolder(), partition.topic(), partition.partition());
    }

    /** Takes effect at the next start. */
    public void configure(List<String> newSeeds, LogSettings newLog) {
        seeds = newSeeds;
        log = newLog;
    }

    public List<String> seeds() {
        return seeds;
    }

    /** Why the last process ended by itself, if it did. */
    public Optional<NodeStop> stopReason() {
        return stop;
    }

    /** The broker, while the process is running and ready. */
    public Optional<Broker> broker() {
        return machine.isRunning() ? Optional.ofNullable(broker) : Optional.empty();
    }

    public Optional<Replica> replica(PartitionId partition) {
        return broker().flatMap(running -> running.node().replicas().find(partition));
    }

    /** Whether the process has run a task since this was last asked. */
    boolean hasStepped() {
        long before = seenTasks;
        seenTasks = machine.tasks();
        return seenTasks != before;
    }

    /** Starts the process that founds a restored cluster. Later ones are ordinary. */
    void found(NodeSettings.Restored cluster) {
        restored = Optional.of(cluster);
        start();
        restored = Optional.empty();
    }

    /** Sets the feature level that the node runs at from its next start. */
    public void runAt(FeatureLevel level) {
        featureLevel = level;
    }

    /** Starts a process, unless one is running. */
    public void start() {
        if (machine.isRunning()) {
            return;
        }
        dropCalls();
        broker = null;
        stop = Optional.empty();
        Io started = simulation.bucket().slowed(machine.boot());
        io = started;
        Setup setup = simulation.setup();
        NodeSettings settings = new NodeSettings(
                id,
                id,
                "",
                seeds,
                dataFolder(),
                log,
                setup.commitLog(),
                setup.localRetention()
                        .map(retention -> new TierSettings(simulation.bucket().from(machine), retention, 16 * 1024)),
                OptionalLong.of(0),
                Duration.ofSeconds(5),
                3,
                Duration.ofSeconds(5),
                1 << 20,
                setup.scrubInterval(),
                setup.snapshotEvery(),
                1L << 30,
                featureLevel,
                restored);
        started.loop()
                .execute(() -> Broker.start(
                                started,
                                new SimTransport(simulation.network().attach(id, started.loop())),
                                settings,
                                BROKER,
                                reason -> exit(started, reason))
                        .onResult(
                                ready -> broker = ready,
                                failure -> exit(started, new NodeStop(true, String.valueOf(failure.getMessage())))));
    }

    private void exit(Io process, NodeStop reason) {
        world.execute(() -> {
            if (process.equals(io) && machine.isRunning()) {
                simulation.note(id + " exits: " + reason.reason());
                crash(SimMachine.Crash.KILL);
                stop = Optional.of(reason);
            }
        });
    }

    public void crash(SimMachine.Crash how) {
        machine.crash(how);
        dropCalls();
    }

    void crashFor(SimMachine.Crash how, Duration down) {
        crash(how);
        world.schedule(down, this::start);
    }

    /** Stops the process as SIGTERM does. */
    public Promise<Done> stopGracefully() {
        Io process = io;
        Promise<Done> stopped =
                call(running -> running.drain().then(_ -> running.node().stop()));
        stopped.whenDone(() ->
                Optional.ofNullable(process).ifPresent(ended -> exit(ended, new NodeStop(false, "stopped"))));
        return stopped;
    }

    /** Calls the broker as a client would. A call whose node dies or freezes fails. */
    public <T> Promise<T> call(Promise.Step<Broker, Promise<T>> request) {
        Promise<T> answer = callAndWait(request);
        Promise<T> bounded = answer.within(world, CLIENT_PATIENCE, () -> new IOException("no answer from " + id));
        bounded.whenDone(() -> calls.remove(answer));
        return bounded;
    }

    /** The same without a time-out, as on a stream. */
    <T> Promise<T> callAndWait(Promise.Step<Broker, Promise<T>> request) {
        Broker running = broker().orElse(null);
        if (running == null) {
            return world.sleep(Duration.ofMillis(1))
                    .then(_ -> Promise.failed(new RequestException(ERROR_REASON_NO_LEADER, id + " is down")));
        }
        Promise<T> answer = new Promise<>();
        requireNonNull(io).loop().execute(() -> {
            Promise<T> result = Promise.attempt(() -> request.apply(running));
            result.whenDone(() -> world.execute(
                    () -> result.onResult(answer::succeed, failure -> answer.fail(RequestException.of(failure)))));
        });
        calls.add(answer);
        answer.whenDone(() -> calls.remove(answer));
        return answer;
    }

    private void dropCalls() {
        List.copyOf(calls)
                .forEach(call -> world.execute(() -> call.fail(new IOException("lost the connection to " + id))));
    }

    @Override
    public String toString() {
        return id;
    }
}
