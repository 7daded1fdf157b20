package dev.sq.internal.lake;

import dev.sq.client.Credentials;
import dev.sq.client.SqException;
import dev.sq.internal.client.Cluster;
import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.lake.catalog.Stored;
import dev.sq.internal.lake.ingest.Progress;
import dev.sq.internal.lake.serve.LakeService;
import dev.sq.internal.lake.sql.LocalFiles;
import dev.sq.internal.lake.sql.Queries;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.table.LakeOpener;
import dev.sq.internal.query.DuckDbEngine;
import dev.sq.internal.query.Engine;
import dev.sq.internal.query.TrinoEngine;
import dev.sq.internal.wire.LakeState;
import dev.sq.leader.Candidate;
import dev.sq.leases.RegistryLeaseStore;
import dev.sq.proto.v1.TopicInfo;
import dev.sq.workers.CancellationToken;
import dev.sq.workers.Component;
import java.io.IOException;
import java.time.Duration;
import java.util.HexFormat;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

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
    private final CompletableFuture<LakeService> service = new CompletableFuture<>();
    private @Nullable Crew crew;
    private long purges;
    private String lastProblem = "";

    /** It starts once {@code servers} says where the cluster is, and then tells clients of {@code httpAddress}. */
    public LakeWorker(
            CompletableFuture<String> servers,
            Credentials credentials,
            String name,
            LakeSettings settings,
            Supplier<String> httpAddress) {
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
            return service.get(TIMEOUT.toMillis(), TimeUnit.MILLISECONDS);
        } catch (ExecutionException | TimeoutException notYet) {
            throw LakeException.unavailable("the lake has not reached the cluster yet", notYet);
        }
    }

    @Override
    public void run(CancellationToken token) throws IOException, InterruptedException {
        token.onCancel(() -> servers.complete(""));
        String addresses = servers.join();
        while (!token.isCancelled()) {
            try (Cluster cluster = Cluster.connect(addresses, credentials, Cluster.CONNECT_TIMEOUT, TIMEOUT)) {
                work(cluster, token);
            } catch (SqException unreachable) {
                complain(unreachable, token);
                token.await(PAUSE);
            }
        }
    }

    private void work(Cluster cluster, CancellationToken token) throws IOException, InterruptedException {
        Catalog catalog = new Catalog(cluster.registry());
        RegistryLeaseStore leases = new RegistryLeaseStore(cluster.registry(), ENDPOINT_TTL);
        try (LakeOpener opener = new LakeOpener(cluster, catalog, settings.site(), settings.writes());
                Queries queries = new Queries(engine(), new LocalFiles(settings.cacheFolder(), settings.cacheBytes()));
                Candidate _ = Candidate.join(leases, Stored.ENDPOINTS + id, httpAddress.get())) {
            service.complete(new LakeService(cluster, catalog, opener, queries, settings.site()));
            try {
                do {
                    try {
                        follow(cluster, catalog.read(), opener, queries);
                        lastProblem = "";
                    } catch (SqException | LakeException failure) {
                        complain(failure, token);
                    }
                } while (!token.await(PAUSE));
            } finally {
                dismissCrew();
            }
        }
    }

    private void follow(Cluster cluster, LakeState state, LakeOpener opener, Queries queries)
            throws InterruptedException {
        if (state.getPurges() != purges) {
            queries.localFiles().clear();
            purges = state.getPurges();
        }
        if (crew != null && !crew.lake().id().equals(state.getId())) {
            dismissCrew();
        }
        if (!settings.writes()) {
            return;
        }
        List<TopicInfo> topics = Progress.topicsOf(cluster, state);
        if (crew == null && (!topics.isEmpty() || state.getSequence() > 0)) {
            Lake lake = opener.viewOf(state).lake();
            crew = new Crew(cluster, lake, queries, settings, id);
        }
        if (crew != null) {
            crew.read(topics);
        }
    }

    private Engine engine() {
        DuckDbEngine duckDb = new DuckDbEngine(settings.queryLimits());
        return settings.trino()
                .<Engine>map(url -> new TrinoEngine(url, duckDb, settings.queryLimits()))
                .orElse(duckDb);
    }

    private void dismissCrew() throws InterruptedException {
        if (crew != null) {
            crew.dismiss();
            crew = null;
        }
    }

    private void complain(RuntimeException failure, CancellationToken token) {
        String problem = String.valueOf(failure.getMessage());
        if (!token.isCancelled() && !problem.equals(lastProblem)) {
            LOG.log(System.Logger.Level.WARNING, "the lake worker is waiting: " + problem);
        }
        lastProblem = problem;
    }
}
