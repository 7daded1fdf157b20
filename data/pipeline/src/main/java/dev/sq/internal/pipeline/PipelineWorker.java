package dev.sq.internal.pipeline;

import dev.sq.client.Credentials;
import dev.sq.client.RegistryWatch;
import dev.sq.client.SqException;
import dev.sq.internal.client.Cluster;
import dev.sq.internal.client.HeapShares;
import dev.sq.internal.client.PoisonGuard;
import dev.sq.internal.pipeline.proto.PipelineDefinition;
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
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Runs this process's share of all pipelines. It holds a lease only while there are any. */
public final class PipelineWorker implements Component {
    private static final System.Logger LOG = System.getLogger(PipelineWorker.class.getName());
    private static final Duration TTL = Duration.ofSeconds(5);
    private static final Duration TIMEOUT = Duration.ofSeconds(10);
    private static final Duration RETRY_PAUSE = Duration.ofSeconds(1);
    private static final long RECOUNT_NANOS = Duration.ofSeconds(4).toNanos();

    /** For a worker that has its lease. Each look wakes three threads, which is much of what an idle node does. */
    private static final Duration SETTLED_POLL = Duration.ofSeconds(1);

    private record Share(PipelineDefinition pipeline, int lane, Term term) {}

    private record Running(CancellationToken token, Thread thread) {}

    /** What a connection's lanes work with. */
    private record Session(Cluster cluster, RegistryBoard board, Resources resources) {}

    private final CompletableFuture<String> servers;
    private final Credentials credentials;
    private final String id;
    private final PoisonGuard guard;
    private final HeapShares heap = HeapShares.ofThisProcess();
    private final Capacity capacity = Capacity.of(heap);
    private final ThreadPoolExecutor scriptThreads = new ThreadPoolExecutor(
            heap.concurrentScripts(),
            heap.concurrentScripts(),
            1,
            TimeUnit.MINUTES,
            new LinkedBlockingQueue<>(),
            Thread.ofPlatform().daemon().name("sq-script-", 1).factory());
    private final Map<Share, Running> running = new HashMap<>();
    private final List<Thread> stopping = new ArrayList<>();
    private @Nullable Candidate membership;
    private volatile Set<String> deadLetterTopics = Set.of();

    /** It starts once {@code servers} says where the cluster is. */
    public PipelineWorker(CompletableFuture<String> servers, Credentials credentials, String name, PoisonGuard guard) {
        this.guard = guard;
        scriptThreads.allowCoreThreadTimeOut(true);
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
            try (Cluster cluster = Cluster.connect(addresses, credentials, Cluster.CONNECT_TIMEOUT, TIMEOUT);
                    WatchConnections watches = new WatchConnections(cluster)) {
                work(open(cluster, watches), token);
            } catch (SqException failure) {
                if (!token.isCancelled() && !lastProblem.equals(failure.getMessage())) {
                    LOG.log(System.Logger.Level.WARNING, "the pipeline worker is waiting: " + failure.getMessage());
                }
                lastProblem = String.valueOf(failure.getMessage());
                token.await(RETRY_PAUSE);
            }
        }
        scriptThreads.shutdown();
    }

    private Session open(Cluster cluster, WatchConnections watches) {
        RegistryBoard board = new RegistryBoard(cluster.registry(), id);
        ScriptRunner scripts =
                new ScriptRunner(scriptThreads, transform -> Scripts.load(cluster.registry(), transform), guard, heap);
        return new Session(
                cluster,
                board,
                new Resources(
                        new ClusterTopics(cluster, watches),
                        capacity,
                        scripts,
                        board,
                        topic -> deadLetterTopics.contains(topic),
                        System::nanoTime));
    }

    /** The shares are worked out again only when something that they depend on has changed. */
    private void work(Session session, CancellationToken token) throws InterruptedException {
        Cluster cluster = session.cluster();
        SortedMap<String, PipelineDefinition> pipelines = new TreeMap<>();
        SortedSet<String> workers = new TreeSet<>();
        Map<String, TopicInfo> topics = Map.of();
        Optional<Term> term = Optional.empty();
        long countedNanos = System.nanoTime();
        try (RegistryWatch watch = cluster.registry().watch(Layout.LIVE)) {
            while (!token.isCancelled()) {
                Optional<WatchEntriesResponse> changes = watch.poll(term.isPresent() ? SETTLED_POLL : Lane.POLL);
                changes.ifPresent(change -> apply(change, pipelines, workers));
                Map<String, TopicInfo> topicsBefore = topics;
                if (!pipelines.isEmpty() && (changes.isPresent() || System.nanoTime() - countedNanos > RECOUNT_NANOS)) {
                    topics = cluster.topics();
                    countedNanos = System.nanoTime();
                }
                Optional<Term> termBefore = term;
                term = termWhileNeeded(cluster, !pipelines.isEmpty());
                if (term.isPresent() && !term.equals(termBefore)) {
                    reservePage(session.board());
                }
                if (changes.isPresent() || !term.equals(termBefore) || !topics.equals(topicsBefore)) {
                    deadLetterTopics = pipelines.values().stream()
                            .map(each -> each.getTransform().getDeadLetters())
                            .collect(Collectors.toUnmodifiableSet());
                    if (term.isPresent()) {
                        guard.share(cluster.registry());
                    }
                    takeShares(session, shares(term, pipelines.values(), List.copyOf(workers), topics));
                }
            }
        } finally {
            leave(session);
        }
    }

    private static void reservePage(RegistryBoard board) {
        try {
            board.reservePage();
        } catch (SqException failure) {
            LOG.log(
                    System.Logger.Level.WARNING,
                    "the pipeline worker has no room in the registry for its problems: " + failure.getMessage());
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

    private Optional<Term> termWhileNeeded(Cluster cluster, boolean hasPipelines) {
        if (!hasPipelines) {
            resign();
            return Optional.empty();
        } else if (membership == null) {
            membership = Candidate.join(new RegistryLeaseStore(cluster.registry(), TTL), Layout.WORKERS + id, id);
        }
        return membership.term();
    }

    private Set<Share> shares(
            Optional<Term> present,
            Collection<PipelineDefinition> pipelines,
            List<String> workers,
            Map<String, TopicInfo> topics) {
        Optional<String> self = Optional.of(Layout.WORKERS + id);
        Set<Share> shares = new HashSet<>();
        present.ifPresent(term -> pipelines.forEach(pipeline -> Assignment.lanes(pipeline, topics).stream()
                .filter(lane -> Assignment.workerOf(pipeline, lane, workers).equals(self))
                .forEach(lane -> shares.add(new Share(pipeline, lane, term)))));
        return shares;
    }

    /** A changed definition is another share, so its lanes stop between batches and start again. */
    private void takeShares(Session session, Set<Share> shares) {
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
            running.computeIfAbsent(share, _ -> start(session, share));
        }
    }

    /** A lane only waits, so a virtual thread will do. Its script runs elsewhere. */
    private static Running start(Session session, Share share) {
        CancellationToken token = new CancellationToken();
        Lane lane = new Lane(session.resources(), share.pipeline(), share.lane(), share.term()::isCurrent, token);
        return new Running(token, Thread.ofVirtual().name("sq-lane").start(() -> {
            try {
                lane.run();
                session.board().removeFromPage(Layout.problems(share.pipeline()) + share.lane());
            } catch (InterruptedException stopped) {
                Thread.currentThread().interrupt();
            } catch (SqException unreachable) {
                // The page goes with the lease.
            }
        }));
    }

    /** Lanes get a moment to finish their batches. Cutting one short is safe, and only leaves work for the next worker. */
    private void leave(Session session) throws InterruptedException {
        takeShares(session, Set.of());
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
