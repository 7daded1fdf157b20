package dev.sq.internal.monitor;

import dev.sq.internal.access.Caller;
import dev.sq.internal.broker.Broker;
import dev.sq.internal.broker.GroupLag;
import dev.sq.internal.client.ClusterLink;
import dev.sq.internal.io.Promise;
import dev.sq.internal.lake.serve.Freshness;
import java.io.IOException;
import java.time.Duration;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;

/**
 * Looks into a process that is a node. What is true of the whole cluster comes from one node only, so that it is worked out
 * once and adds up: groups from their coordinator, and pipelines and the lake from the controller.
 */
final class NodeProbe implements Probe {
    private static final Duration LOOP_PATIENCE = Duration.ofSeconds(4);
    private static final Duration CLUSTER_PATIENCE = Duration.ofSeconds(4);
    private static final Duration SLOW_ANSWER_HOLDS = Duration.ofMinutes(1);
    private static final String STUCK = "its event loop does not answer";

    private final Executor loop;
    private final Supplier<Optional<Broker>> joined;
    private final SharedQuery<Boolean> pulse;
    private final SharedQuery<NodeStatus> standing;
    private final SharedQuery<NodeMetrics> own;
    private final SharedQuery<List<GroupLag>> groups;
    private final SharedQuery<List<ReaderMetrics.Pipeline>> pipelines;
    private final SharedQuery<Optional<Freshness.Report>> lake;

    NodeProbe(Executor loop, Supplier<Optional<Broker>> joined, ClusterLink link, boolean expectsLake) {
        this.loop = loop;
        this.joined = joined;
        Freshness freshness = new Freshness(InstantSource.system(), expectsLake);
        pulse = new SharedQuery<>(
                "the node",
                Duration.ZERO,
                () -> CompletableFuture.supplyAsync(() -> true, loop).get());
        standing = new SharedQuery<>("the node", Duration.ZERO, onLoop(broker -> Promise.of(NodeStatus.of(broker))));
        own = new SharedQuery<>("the node", Duration.ZERO, onLoop(broker -> Promise.of(NodeMetrics.of(broker))));
        groups = new SharedQuery<>(
                "the groups",
                SLOW_ANSWER_HOLDS,
                onLoop(broker -> broker.groups().lags()));
        pipelines =
                new SharedQuery<>("the pipelines", SLOW_ANSWER_HOLDS, () -> ReaderMetrics.pipelinesOf(link.cluster()));
        lake = new SharedQuery<>("the lake", SLOW_ANSWER_HOLDS, () -> freshness.measure(link.cluster()));
    }

    private <T> Callable<T> onLoop(Function<Broker, Promise<T>> question) {
        return () -> {
            Broker broker = joined.get().orElseThrow(() -> new IOException("it is starting"));
            CompletableFuture<T> answer = new CompletableFuture<>();
            loop.execute(() -> question.apply(broker).onResult(answer::complete, answer::completeExceptionally));
            return answer.get();
        };
    }

    @Override
    public Optional<String> whyNotAlive() throws InterruptedException {
        return pulse.ask(LOOP_PATIENCE).await().isPresent() ? Optional.empty() : Optional.of(STUCK);
    }

    @Override
    public Optional<String> whyNotReady() throws InterruptedException {
        if (joined.get().isEmpty()) {
            return Optional.of("it is starting, or waiting for a majority of the cluster's nodes");
        }
        return standing.ask(LOOP_PATIENCE).await().map(NodeStatus::whyNotReady).orElse(Optional.of(STUCK));
    }

    @Override
    public boolean addTo(Exposition out, Caller caller) throws InterruptedException {
        if (joined.get().isEmpty()) {
            return false;
        }
        Exposition.Metric missing =
                out.gauge("sq_scrape_part_failed", "1 if this node is to report on a part, and could not.");
        Optional<NodeMetrics> node = own.ask(LOOP_PATIENCE).await();
        missing.add(node.isEmpty(), "part", "node");
        node.ifPresent(metrics -> metrics.addTo(out, caller));
        // Without a majority, another node may have taken these over, and there is nobody to ask.
        Optional<NodeStatus> place = node.map(NodeMetrics::standing).filter(NodeStatus::hasQuorum);
        List<Part<?>> parts = new ArrayList<>();
        if (place.filter(NodeStatus::isCoordinator).isPresent()) {
            parts.add(new Part<>(
                    "groups", groups.ask(CLUSTER_PATIENCE), lags -> ReaderMetrics.addGroups(out, caller, lags)));
        }
        if (place.filter(NodeStatus::isController).isPresent()) {
            parts.add(new Part<>(
                    "pipelines", pipelines.ask(CLUSTER_PATIENCE), all -> ReaderMetrics.addPipelines(out, caller, all)));
            parts.add(new Part<>(
                    "lake",
                    lake.ask(CLUSTER_PATIENCE),
                    found -> found.ifPresent(report -> ReaderMetrics.addLake(out, caller, report))));
        }
        for (Part<?> part : parts) {
            missing.add(!part.addWhenAnswered(), "part", part.name());
        }
        return place.filter(known -> known.whyNotReady().isEmpty()).isPresent();
    }

    private record Part<T>(String name, SharedQuery.Pending<T> pending, Consumer<T> add) {
        boolean addWhenAnswered() throws InterruptedException {
            Optional<T> answer = pending.await();
            answer.ifPresent(add);
            return answer.isPresent();
        }
    }
}
