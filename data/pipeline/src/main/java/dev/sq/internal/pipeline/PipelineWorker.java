package dev.sq.internal.pipeline;

import dev.sq.client.Credentials;
import dev.sq.client.RegistryWatch;
import dev.sq.client.SqException;
import dev.sq.internal.client.Cluster;
import dev.sq.internal.wire.PipelineDefinition;
import dev.sq.leader.Candidate;
import dev.sq.leader.Term;
import dev.sq.leases.RegistryLeaseStore;
import dev.sq.proto.v1.RegistryEntry;
import dev.sq.proto.v1.TopicInfo;
import dev.sq.proto.v1.WatchEntriesResponse;
import dev.sq.workers.CancellationToken;
import dev.sq.workers.Component;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/** Runs this process's share of all pipelines. It holds a lease only while there are any. */
public final class PipelineWorker implements Component {
    private static final System.Logger LOG = System.getLogger(PipelineWorker.class.getName());
    private static final Duration TTL = Duration.ofSeconds(5);
    private static final Duration TIMEOUT = Duration.ofSeconds(10);
    private static final Duration RETRY_PAUSE = Duration.ofSeconds(1);
    private static final long RECOUNT_NANOS = Duration.ofSeconds(2).toNanos();

    private record Share(PipelineDefinition pipeline, int lane, Term term) {}

    private record Running(CancellationToken token, Thread thread) {}

    private final CompletableFuture<String> servers;
    private final Credentials credentials;
    private final String id;
    private final Capacity capacity = Capacity.ofThisProcess();
    private final Map<Share, Running> running = new HashMap<>();
    private final List<Thread> stopping = new ArrayList<>();
    private @Nullable Candidate membership;

    /** It starts once {@code servers} says where the cluster is. */
    public PipelineWorker(CompletableFuture<String> servers, Credentials credentials, String name) {
        this.servers = servers;
        this.credentials = credentials;
        this.id = name + "-"
                + HexFormat.of().toHexDigits(ThreadLocalRandom.current().nextInt());
    }

    @Override
    public void run(CancellationToken token) throws InterruptedException {
        token.onCancel(() -> servers.complete(""));
        String addresses = servers.join();
        String lastProblem = "";
        while (!token.isCancelled()) {
            try (Cluster cluster = Cluster.connect(addresses, credentials, Cluster.CONNECT_TIMEOUT, TIMEOUT)) {
                work(cluster, token);
            } catch (SqException failure) {
                if (!token.isCancelled() && !lastProblem.equals(failure.getMessage())) {
                    LOG.log(System.Logger.Level.WARNING, "the pipeline worker is waiting: " + failure.getMessage());
                }
                lastProblem = String.valueOf(failure.getMessage());
                token.await(RETRY_PAUSE);
            }
        }
    }

    private void work(Cluster cluster, CancellationToken token) throws InterruptedException {
        SortedMap<String, PipelineDefinition> pipelines = new TreeMap<>();
        SortedSet<String> workers = new TreeSet<>();
        Map<String, TopicInfo> topics = Map.of();
        long countedNanos = System.nanoTime();
        try (RegistryWatch watch = cluster.registry().watch(Layout.LIVE)) {
            while (!token.isCancelled()) {
                Optional<WatchEntriesResponse> changes = watch.poll(Duration.ofMillis(100));
                changes.ifPresent(change -> apply(change, pipelines, workers));
                if (!pipelines.isEmpty() && (changes.isPresent() || System.nanoTime() - countedNanos > RECOUNT_NANOS)) {
                    topics = cluster.topics();
                    countedNanos = System.nanoTime();
                }
                takeShares(cluster, shares(cluster, pipelines.values(), List.copyOf(workers), topics));
            }
        } finally {
            leave(cluster);
        }
    }

    private static void apply(
            WatchEntriesResponse change, Map<String, PipelineDefinition> pipelines, Set<String> workers) {
        for (RegistryEntry entry : change.getPutList()) {
            if (entry.getKey().startsWith(Layout.WORKERS)) {
                workers.add(entry.getKey());
            } else if (entry.getKey().startsWith(Layout.DEFINITIONS)) {
                try {
                    pipelines.put(entry.getKey(), Layout.definition(entry.getValue()));
                } catch (PipelineException unreadable) {
                    pipelines.remove(entry.getKey());
                    LOG.log(System.Logger.Level.ERROR, "cannot run " + entry.getKey() + ": " + unreadable.getMessage());
                }
            }
        }
        change.getDeletedKeysList().forEach(workers::remove);
        change.getDeletedKeysList().forEach(pipelines::remove);
    }

    private Set<Share> shares(
            Cluster cluster,
            Collection<PipelineDefinition> pipelines,
            List<String> workers,
            Map<String, TopicInfo> topics) {
        String key = Layout.WORKERS + id;
        if (pipelines.isEmpty()) {
            resign();
            return Set.of();
        } else if (membership == null) {
            membership = Candidate.join(new RegistryLeaseStore(cluster.registry(), TTL), key, id);
        }
        Set<Share> shares = new HashSet<>();
        membership
                .term()
                .ifPresent(term -> pipelines.forEach(pipeline -> Assignment.lanes(pipeline, topics).stream()
                        .filter(lane ->
                                Assignment.workerOf(pipeline, lane, workers).equals(Optional.of(key)))
                        .forEach(lane -> shares.add(new Share(pipeline, lane, term)))));
        return shares;
    }

    /** A changed definition is another share, so its lanes stop between batches and start again. */
    private void takeShares(Cluster cluster, Set<Share> shares) {
        stopping.removeIf(thread -> !thread.isAlive());
        running.entrySet().removeIf(each -> {
            boolean gone = !shares.contains(each.getKey());
            if (gone) {
                each.getValue().token().cancel();
                stopping.add(each.getValue().thread());
            }
            return gone;
        });
        for (Share share : shares) {
            running.computeIfAbsent(
                    share,
                    _ -> start(new Lane(
                            cluster, share.pipeline(), share.lane(), share.term(), new CancellationToken(), capacity)));
        }
    }

    /** Not on a virtual thread, where a busy script would keep a broker in this process from feeding its subscribers. */
    private static Running start(Lane lane) {
        return new Running(
                lane.token(), Thread.ofPlatform().daemon().name("sq-lane").start(() -> {
                    try {
                        lane.run();
                    } catch (InterruptedException stopped) {
                        Thread.currentThread().interrupt();
                    }
                }));
    }

    /** Lanes get a moment to finish their batches. Cutting one short is safe, and only leaves work for the next worker. */
    private void leave(Cluster cluster) throws InterruptedException {
        takeShares(cluster, Set.of());
        long deadline = System.nanoTime() + RETRY_PAUSE.toNanos();
        for (Thread thread : stopping) {
            if (!thread.join(Duration.ofNanos(deadline - System.nanoTime()))) {
                thread.interrupt();
            }
        }
        resign();
    }

    private void resign() {
        if (membership != null) {
            membership.close();
            membership = null;
        }
    }
}
