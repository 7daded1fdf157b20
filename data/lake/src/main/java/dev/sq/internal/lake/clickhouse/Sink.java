package dev.sq.internal.lake.clickhouse;

import dev.sq.internal.client.PoisonGuard;
import dev.sq.internal.lake.catalog.Problems;
import dev.sq.internal.lake.catalog.Requests;
import dev.sq.internal.lake.proto.LakeRequest;
import dev.sq.internal.lake.proto.LakeState;
import dev.sq.internal.lake.table.Definition;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.table.View;
import dev.sq.workers.CancellationToken;
import java.io.IOException;
import java.net.URI;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;

/** One term as the worker that keeps ClickHouse's copies fresh. It also fills a database that has been dropped. */
public final class Sink {
    public static final String JOB = "ClickHouse";

    private static final String TABLE_JOB = JOB + " table ";
    private static final String STAGING = "_sq_staging_";

    /** A table's name becomes the name of a file on the server. */
    private static final int STAGED_NAME_LENGTH = 100;

    /** A table that fails rests for this many times as long as it took to fail, so that the others get most of the time. */
    private static final int REST_FACTOR = 4;

    private interface Step {
        void run() throws IOException, PoisonGuard.SetAside;
    }

    private final ClickHouse server;
    private final Lake lake;
    private final Problems problems;
    private final PoisonGuard guard;
    private final String staging;
    private final Map<String, Mirror.Contents> known = new HashMap<>();
    private final Map<String, Long> restsUntilNanos = new HashMap<>();
    private final ErasedParts erasedParts = new ErasedParts();

    /** Each term has staging tables of its own, so a former leader cannot spoil what this one is staging. */
    public Sink(URI url, Lake lake, Problems problems, PoisonGuard guard, long term) {
        server = new ClickHouse(url);
        this.lake = lake;
        this.problems = problems;
        this.guard = guard;
        staging = STAGING + term + "_";
    }

    public void run(Duration interval, CancellationToken token) throws InterruptedException {
        do {
            LakeState state = lake.view().state();
            try {
                pass(state, token);
                problems.clear(JOB, state);
            } catch (IOException failure) {
                problems.report(JOB, failure);
            }
        } while (!token.await(interval));
    }

    /** Throws what concerns the whole server. The failure of one table is reported under its name, and the others go on. */
    private void pass(LakeState state, CancellationToken token) throws IOException {
        List<String> chosen = state.getDeclared().getClickhouseTablesList();
        List<String> ours = Stream.concat(state.getMirroredList().stream(), chosen.stream())
                .distinct()
                .toList();
        if (ours.isEmpty()) {
            clearAllBut(Set.of(), state);
            confirm(doneIn(state));
            return;
        }
        remember(ours);
        if (!chosen.isEmpty()) {
            server.execute("CREATE DATABASE IF NOT EXISTS " + ClickHouse.identifier(server.database()));
        }
        Database database = Database.inspect(server);
        Set<String> failing = new HashSet<>();
        for (String table : unwanted(ours, chosen)) {
            known.remove(table);
            attempt(table, failing, () -> database.drop(table));
        }
        remember(ours.stream()
                .filter(table -> chosen.contains(table) || failing.contains(table))
                .toList());
        for (String table : chosen) {
            if (token.isCancelled()) {
                return;
            } else if (!failing.contains(table)) {
                attempt(table, failing, () -> follow(database, table));
            }
        }
        clearAllBut(failing, state);
        if (failing.isEmpty()) {
            confirmOnceCleared(doneIn(state), database, chosen);
        }
    }

    /**
     * A copy that is no longer chosen, or whose table has left the lake, would keep what is erased later. Only staging tables
     * and tables that this lake has copied are its to drop.
     */
    private List<String> unwanted(List<String> ours, List<String> chosen) throws IOException {
        View view = lake.view();
        return server
                .select("SELECT table FROM system.columns WHERE database = %s AND name = '%s'"
                        .formatted(ClickHouse.literal(server.database()), Mirror.FILE))
                .stream()
                .map(List::getFirst)
                .filter(table -> chosen.contains(table)
                        ? !view.publicNames().contains(table)
                        : table.startsWith(STAGING) || ours.contains(table))
                .toList();
    }

    private void follow(Database database, String name) throws IOException, PoisonGuard.SetAside {
        View view = lake.view();
        Mirror.Contents last = Objects.requireNonNullElse(known.remove(name), new Mirror.Contents(Map.of()));
        Optional<Definition> table = view.definition(name);
        if (table.isPresent()) {
            // Each has its own, so that one which cannot be dropped holds up no other table.
            String itsStaging = staging + name.substring(0, Math.min(name.length(), STAGED_NAME_LENGTH));
            Mirror mirror = new Mirror(database, itsStaging, view, table.get());
            known.put(name, guard.run("the lake's " + TABLE_JOB + name, 0, () -> mirror.follow(last)));
        }
    }

    private void attempt(String table, Set<String> failing, Step step) {
        long startNanos = System.nanoTime();
        if (restsUntilNanos.getOrDefault(table, startNanos) - startNanos > 0) {
            failing.add(table);
            return;
        }
        try {
            step.run();
        } catch (IOException | PoisonGuard.SetAside | RuntimeException failure) {
            long endNanos = System.nanoTime();
            restsUntilNanos.put(table, endNanos + REST_FACTOR * (endNanos - startNanos));
            failing.add(table);
            problems.report(TABLE_JOB + table, failure);
        }
    }

    /** This also takes back the problems of tables that are gone. */
    private void clearAllBut(Set<String> failing, LakeState seen) {
        restsUntilNanos.keySet().retainAll(failing);
        for (String job : problems.all(seen).keySet()) {
            if (job.startsWith(TABLE_JOB) && !failing.contains(job.substring(TABLE_JOB.length()))) {
                problems.clear(job, seen);
            }
        }
    }

    private static List<LakeRequest> doneIn(LakeState state) {
        return state.getRequestsList().stream()
                .filter(request -> request.getDoneMs() > 0 && !request.getMirrored())
                .toList();
    }

    private void confirmOnceCleared(List<LakeRequest> done, Database database, List<String> tables) throws IOException {
        List<String> erasures = done.stream()
                .filter(LakeRequest::hasForget)
                .map(LakeRequest::getId)
                .toList();
        List<String> cleared = erasedParts.clearedOf(erasures, database, tables);
        confirm(done.stream()
                .filter(request -> !request.hasForget() || cleared.contains(request.getId()))
                .toList());
        erasedParts.requireProgress();
    }

    /** Whoever waits for a backfill or an erasure waits for its copies too. */
    private void confirm(List<LakeRequest> done) {
        if (!done.isEmpty()) {
            lake.catalog()
                    .update(state ->
                            done.forEach(request -> Requests.change(state, request, each -> each.setMirrored(true))));
        }
    }

    private void remember(List<String> tables) {
        lake.catalog().update(state -> state.clearMirrored().addAllMirrored(tables));
    }
}
