package dev.sq.internal.lake;

import dev.sq.client.Credentials;
import dev.sq.client.SqException;
import dev.sq.internal.client.Cluster;
import dev.sq.internal.client.PoisonGuard;
import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.lake.catalog.Stored;
import dev.sq.internal.lake.cluster.LakeCluster;
import dev.sq.internal.lake.serve.LakeService;
import dev.sq.internal.lake.sql.LocalFiles;
import dev.sq.internal.lake.sql.Queries;
import dev.sq.internal.query.DuckDbEngine;
import dev.sq.internal.query.Engine;
import dev.sq.internal.query.QueryLimits;
import dev.sq.internal.query.TrinoEngine;
import dev.sq.leader.Candidate;
import dev.sq.workers.CancellationToken;
import dev.sq.workers.Component;
import java.io.IOException;
import java.time.Duration;
import java.util.HexFormat;
import java.util.OptionalInt;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Supplier;

/** This process's part in the lake. Until there is a schema, a topic to read or a query, it makes nothing. */
public final class LakeWorker implements Component {
    private static final System.Logger LOG = System.getLogger(LakeWorker.class.getName());
    private static final Duration TIMEOUT = Duration.ofSeconds(10);
    private static final Duration PAUSE = Duration.ofMillis(500);
    private static final Duration ENDPOINT_TTL = Duration.ofMinutes(1);

    private final CompletableFuture<String> servers;
    private final Credentials credentials;
    private final String id;
    private final LakeSettings settings;
    private final Supplier<String> httpAddress;
    private final PoisonGuard guard;
    private final CompletableFuture<LakeSupervisor> supervisor = new CompletableFuture<>();
    private String lastProblem = "";

    /** It starts once {@code servers} says where the cluster is, and then tells clients of {@code httpAddress}. */
    public LakeWorker(
            CompletableFuture<String> servers,
            Credentials credentials,
            String name,
            LakeSettings settings,
            PoisonGuard guard,
            Supplier<String> httpAddress) {
        this.guard = guard;
        this.servers = servers;
        this.credentials = credentials;
        this.id = name + "-"
                + HexFormat.of().toHexDigits(ThreadLocalRandom.current().nextInt());
        this.settings = settings;
        this.httpAddress = httpAddress;
    }

    /** Waits a little for the worker to reach the cluster. */
    public LakeService service() throws InterruptedException {
        try {
            return supervisor.get(TIMEOUT.toMillis(), TimeUnit.MILLISECONDS).service();
        } catch (ExecutionException | TimeoutException notYet) {
            throw LakeException.unavailable("the lake has not reached the cluster yet", notYet);
        }
    }

    /** The held-up jobs of this process that the catalog does not show. Nothing while there is no lake. */
    public OptionalInt localProblemCount() {
        return supervisor.isDone() ? supervisor.join().localProblemCount() : OptionalInt.empty();
    }

    public QueryLimits queryLimits() {
        return settings.queryLimits();
    }

    @Override
    public void run(CancellationToken token) throws IOException, InterruptedException {
        token.onCancel(() -> servers.complete(""));
        String addresses = servers.join();
        while (!token.isCancelled()) {
            try (Cluster cluster = Cluster.connect(addresses, credentials, Cluster.CONNECT_TIMEOUT, TIMEOUT)) {
                work(LakeCluster.of(cluster), token);
            } catch (SqException unreachable) {
                complain(unreachable, token);
                token.await(PAUSE);
            }
        }
    }

    private void work(LakeCluster cluster, CancellationToken token) throws IOException, InterruptedException {
        LocalFiles cache = new LocalFiles(settings.cacheFolder(), settings.cacheBytes(), settings.cacheDisk());
        try (Queries queries = new Queries(engine(), cache);
                LakeSupervisor running = new LakeSupervisor(cluster, id, settings, queries, guard);
                Candidate _ = Candidate.join(cluster.leases(ENDPOINT_TTL), Stored.ENDPOINTS + id, httpAddress.get())) {
            supervisor.complete(running);
            running.run(token);
        }
    }

    private Engine engine() {
        DuckDbEngine duckDb = new DuckDbEngine(settings.queryLimits());
        return settings.trino()
                .<Engine>map(url -> new TrinoEngine(url, duckDb, settings.queryLimits()))
                .orElse(duckDb);
    }

    private void complain(RuntimeException failure, CancellationToken token) {
        String problem = String.valueOf(failure.getMessage());
        if (!token.isCancelled() && !problem.equals(lastProblem)) {
            LOG.log(System.Logger.Level.WARNING, "the lake worker is waiting: " + problem);
        }
        lastProblem = problem;
    }
}
