package dev.sq.internal.monitor;

import dev.sq.internal.access.Caller;
import dev.sq.internal.access.GatewayMemory;
import dev.sq.internal.broker.Broker;
import dev.sq.internal.client.ClusterLink;
import dev.sq.internal.http.Monitor;
import dev.sq.internal.lake.LakeWorker;
import dev.sq.workers.Component;
import java.io.IOException;
import java.io.OutputStream;
import java.time.Duration;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.concurrent.Executor;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Answers for a process. It is the first component to stop, so that the process is not ready from then on. */
public final class ProcessMonitor implements Monitor, Component {
    /** A call to the cluster gives up sooner than a scrape does. */
    public static final Duration TIMEOUT = Duration.ofSeconds(3);

    private final Probe probe;
    private final ClusterLink link;
    private final String nodeId;
    private final String version;
    private volatile boolean stopping;
    private volatile @Nullable GatewayMemory gateways;
    private volatile @Nullable LakeWorker lake;

    private ProcessMonitor(Probe probe, ClusterLink link, String nodeId, String version) {
        this.probe = probe;
        this.link = link;
        this.nodeId = nodeId;
        this.version = version;
    }

    /** The broker is there once the node has joined, and is for {@code loop} only. */
    public static ProcessMonitor ofNode(
            Executor loop,
            Supplier<Optional<Broker>> broker,
            ClusterLink link,
            boolean runsLake,
            String nodeId,
            String version) {
        return new ProcessMonitor(new NodeProbe(loop, broker, link, runsLake), link, nodeId, version);
    }

    public static ProcessMonitor ofWorker(ClusterLink link, String nodeId, String version) {
        return new ProcessMonitor(new WorkerProbe(link), link, nodeId, version);
    }

    /** Also reports on this process's part in the lake. */
    public void include(LakeWorker worker) {
        lake = worker;
    }

    /** Also reports on the memory of this process's listeners. */
    public void include(GatewayMemory memory) {
        gateways = memory;
    }

    @Override
    public Optional<String> whyNotAlive() throws InterruptedException {
        return probe.whyNotAlive();
    }

    @Override
    public Optional<String> whyNotReady() throws InterruptedException {
        return stopping ? Optional.of("it is stopping") : probe.whyNotReady();
    }

    @Override
    public void writeMetrics(Caller caller, OutputStream out) throws IOException, InterruptedException {
        Exposition exposition = new Exposition();
        boolean isReady = probe.addTo(exposition, caller) && !stopping;
        exposition.gauge("sq_ready", "1 if /readyz answers 200.").add(isReady);
        exposition.gauge("sq_build_info", "Always 1.").add(1, "node", nodeId, "version", version);
        LakeWorker worker = lake;
        OptionalInt heldUp = worker == null ? OptionalInt.empty() : worker.localProblemCount();
        if (heldUp.isPresent()) {
            exposition
                    .gauge(
                            "sq_lake_worker_held_up_jobs",
                            "Jobs of the lake that keep failing here, and that the registry does not show.")
                    .add(heldUp.getAsInt());
        }
        GatewayMemory memory = gateways;
        if (memory != null) {
            MemoryMetrics.addTo(exposition, memory);
        }
        JvmMetrics.addTo(exposition);
        exposition.writeTo(out);
    }

    @Override
    public void stop() {
        stopping = true;
        link.close();
    }
}
