package dev.sq.internal.lake.clickhouse;

import dev.sq.internal.client.Cluster;
import dev.sq.internal.lake.catalog.Problems;
import dev.sq.internal.lake.catalog.Requests;
import dev.sq.internal.lake.catalog.Stored;
import dev.sq.internal.lake.table.Definition;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.table.View;
import dev.sq.internal.wire.LakeRequest;
import dev.sq.internal.wire.LakeState;
import dev.sq.workers.CancellationToken;
import java.io.IOException;
import java.net.URI;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;

/** One term as the worker that keeps ClickHouse's copies fresh. It also fills a database that has been dropped. */
public final class Sink {
    public static final String JOB = "ClickHouse";

    private static final String STAGING = "_sq_staging_";

    private final ClickHouse server;
    private final Lake lake;
    private final Problems problems;
    private final String staging;
    private final Map<String, Mirror.Contents> known = new HashMap<>();

    /** Each term has a staging table of its own, so a former leader cannot spoil what this one is staging. */
    public Sink(URI url, Lake lake, Problems problems, long term) {
        server = new ClickHouse(url);
        this.lake = lake;
        this.problems = problems;
        staging = STAGING + term;
    }

    public static boolean isRunning(Cluster cluster) {
        return cluster.registry().get(Stored.CLICKHOUSE_LEADER).isPresent();
    }

    /** A copy that is no longer chosen counts only while there is a sink to drop it, as ClickHouse may be gone for good. */
    public static boolean hasWork(Cluster cluster, LakeState state) {
        return state.getDeclared().getClickhouseTablesCount() > 0
                || (state.getMirroredCount() > 0 && isRunning(cluster));
    }

    public void run(Duration interval, CancellationToken token) throws InterruptedException {
        do {
            View view = lake.view();
            List<String> chosen = view.state().getDeclared().getClickhouseTablesList();
            try {
                dropAllBut(chosen, view);
                problems.clear(JOB, view.state());
                boolean isFresh = true;
                for (String name : chosen) {
                    isFresh &= !token.isCancelled() && follow(lake.view(), name);
                }
                if (isFresh) {
                    confirm(view.state().getRequestsList());
                }
            } catch (IOException failure) {
                problems.report(JOB, failure);
            }
        } while (!token.await(interval));
    }

    private boolean follow(View view, String name) {
        String job = JOB + " table " + name;
        Mirror.Contents last = Objects.requireNonNullElse(known.remove(name), new Mirror.Contents(Map.of()));
        try {
            Optional<Definition> table = view.definition(name);
            if (table.isPresent()) {
                known.put(name, new Mirror(server, staging, view, table.get()).follow(last));
            }
            problems.clear(job, view.state());
            return true;
        } catch (IOException | RuntimeException failure) {
            problems.report(job, failure);
            return false;
        }
    }

    /** Whoever waits for a backfill or an erasure waits for its copies too. */
    private void confirm(List<LakeRequest> before) {
        List<LakeRequest> done = before.stream()
                .filter(request -> request.getDoneMs() > 0 && !request.getMirrored())
                .toList();
        if (!done.isEmpty()) {
            lake.catalog()
                    .update(state ->
                            done.forEach(request -> Requests.change(state, request, each -> each.setMirrored(true))));
        }
    }

    /** A copy that is no longer chosen would keep what is erased later. Only tables that this lake has copied are its to drop. */
    private void dropAllBut(List<String> chosen, View view) throws IOException {
        List<String> ours = Stream.concat(view.state().getMirroredList().stream(), chosen.stream())
                .distinct()
                .toList();
        if (ours.isEmpty()) {
            return;
        }
        remember(ours);
        if (!chosen.isEmpty()) {
            server.execute("CREATE DATABASE IF NOT EXISTS " + ClickHouse.identifier(server.database()));
        }
        for (List<String> row : server.select("SELECT table FROM system.columns WHERE database = %s AND name = '%s'"
                .formatted(ClickHouse.literal(server.database()), Mirror.FILE))) {
            String table = row.getFirst();
            if ((table.startsWith(STAGING) || ours.contains(table)) && !chosen.contains(table)) {
                server.execute("DROP TABLE IF EXISTS " + server.nameOf(table));
                known.remove(table);
            }
        }
        remember(chosen);
    }

    private void remember(List<String> tables) {
        lake.catalog().update(state -> state.clearMirrored().addAllMirrored(tables));
    }
}
