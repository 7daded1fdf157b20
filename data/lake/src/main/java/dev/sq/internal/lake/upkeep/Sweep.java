package dev.sq.internal.lake.upkeep;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.catalog.SweepHold;
import dev.sq.internal.lake.cluster.KeyValues;
import dev.sq.internal.lake.store.StoreIo;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.table.TableChange;
import dev.sq.internal.lake.table.Transaction;
import dev.sq.internal.lake.table.View;
import java.io.IOException;
import java.time.Duration;
import java.time.InstantSource;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.LongUnaryOperator;

/**
 * Expires snapshots, and deletes the files that nothing refers to. Its safety relies on no clock: it lists files, then fences
 * off every transaction that could have written them, and only then asks the catalog which are used.
 */
final class Sweep {
    /** A commit that takes longer is taken to hang. */
    private static final Duration LONGEST_HOLD = Duration.ofHours(1);

    /** A store that refuses this many in a row is down, and the rest would only wait for their time-outs. */
    private static final int MAX_FAILED_DELETES_IN_A_ROW = 20;

    /** A file that was unused. Whatever wrote it began before {@code fence}. */
    private record Suspect(long fence, long sinceMillis) {}

    private final Lake lake;
    private final StoreIo io;
    private final KeyValues registry;
    private final Duration retention;
    private final InstantSource clock;
    private final UsedFiles usedFiles;
    private final Map<String, Suspect> suspects = new LinkedHashMap<>();
    private final Set<String> refused = new HashSet<>();

    /** The sequence of the catalog that was last copied to the store, by a pass in which nothing failed. */
    private long sweptSequence = -1;

    private boolean mayHaveOrphans;

    Sweep(Lake lake, KeyValues registry, Duration retention, InstantSource clock) {
        this.lake = lake;
        this.registry = registry;
        this.retention = retention;
        this.clock = clock;
        io = lake.io();
        usedFiles = new UsedFiles(io);
    }

    /**
     * Deletes what an earlier pass found unused, and looks again. The time between the two lets queries and transactions
     * end undisturbed. It neither looks at a lake that has not changed, nor writes to it.
     */
    void pass() throws IOException {
        Failures failures = new Failures();
        expireSnapshotsReplacedBefore(clock.millis() - retention.toMillis(), failures);
        View view = lake.view();
        Set<String> due = due(view);
        boolean isSwept = due.isEmpty() && view.state().getSequence() == sweptSequence;
        // A commit that fails may leave files without changing the catalog.
        if (!isSwept || mayHaveOrphans || view.state().getProblemsCount() > 0) {
            Set<String> listed = list();
            if (!isSwept || !suspects.keySet().containsAll(unusedOf(listed, view, failures))) {
                long fence = due.stream()
                        .mapToLong(key -> requireNonNull(suspects.get(key)).fence())
                        .max()
                        .orElse(0);
                sweep(listed, due, _ -> fence, failures);
            }
            mayHaveOrphans = false;
        }
        failures.throwIfAny();
    }

    /** Leaves only the files of each table's current snapshot, whoever is reading or writing. */
    void purge() throws IOException {
        Failures failures = new Failures();
        expireSnapshotsReplacedBefore(Long.MAX_VALUE, failures);
        failures.attempt("delete unfinished uploads", this::abandonUploads);
        Set<String> listed = list();
        sweep(listed, listed, sequence -> sequence + 1, failures);
        failures.throwIfAny();
    }

    /**
     * Deletes what killed workers were writing, and makes the next pass look again. An upload that is running fails, and its
     * transaction starts again.
     */
    void abandonUploads() throws IOException {
        mayHaveOrphans = true;
        io.store().abandonUploads(io.tables());
    }

    private void expireSnapshotsReplacedBefore(long millis, Failures failures) {
        try (Transaction transaction = lake.begin()) {
            View view = transaction.view();
            for (String name : view.names()) {
                failures.attempt("read the table " + name, () -> {
                    if (view.metadata(name)
                            .filter(each ->
                                    !TableChange.replacedBefore(each, millis).isEmpty())
                            .isPresent()) {
                        transaction.change(view.definition(name).orElseThrow()).expireSnapshotsReplacedBefore(millis);
                    }
                });
            }
            failures.attempt("expire snapshots", transaction::commit);
        }
    }

    /** The suspects that have waited long enough, and whose fence would stop no transaction that has a hold. */
    private Set<String> due(View view) {
        long held = view.state().getSweepHoldsMap().entrySet().stream()
                .filter(hold -> isAlive(hold.getKey()))
                .mapToLong(Map.Entry::getValue)
                .min()
                .orElse(Long.MAX_VALUE);
        Set<String> due = new LinkedHashSet<>();
        suspects.forEach((key, suspect) -> {
            Duration waited = Duration.ofMillis(clock.millis() - suspect.sinceMillis());
            // A derived table that is dropped, or gets other columns, leaves no snapshot behind for its readers.
            boolean mayBeRead = !view.holdsEvents(io.tableOf(key)) && waited.compareTo(retention) < 0;
            if (!mayBeRead && (suspect.fence() <= held || waited.compareTo(LONGEST_HOLD) > 0)) {
                due.add(key);
            }
        });
        return due;
    }

    private boolean isAlive(String hold) {
        return registry.get(SweepHold.leaseOf(hold)).isPresent();
    }

    /** Moves the fence to what {@code fenceAt} gives for the catalog's sequence, and deletes those of {@code due} that are still unused. */
    private void sweep(Set<String> listed, Set<String> due, LongUnaryOperator fenceAt, Failures failures)
            throws IOException {
        StoreLineage.requireOwnBackup(lake);
        View view = lake.viewOf(lake.catalog().update(state -> {
            Catalog.requireWritable(state);
            state.setFence(Math.max(state.getFence(), fenceAt.applyAsLong(state.getSequence())));
            state.setBackups(state.getBackups() + 1);
            Set.copyOf(state.getSweepHoldsMap().keySet()).stream()
                    .filter(hold -> !isAlive(hold))
                    .forEach(state::removeSweepHolds);
        }));
        Set<String> unused = unusedOf(listed, view, failures);
        Backups.write(view, failures);
        suspects.keySet().retainAll(unused);
        Suspect found = new Suspect(view.state().getSequence(), clock.millis());
        unused.forEach(key -> suspects.putIfAbsent(key, found));
        delete(unused.stream().filter(due::contains).toList(), failures);
        sweptSequence = failures.isEmpty() ? view.state().getSequence() : -1;
    }

    private void delete(List<String> keys, Failures failures) {
        // Those that have failed before come last, so that they cannot keep the others from being tried.
        List<String> ordered =
                keys.stream().sorted(Comparator.comparing(refused::contains)).toList();
        refused.retainAll(suspects.keySet());
        int failedInARow = 0;
        for (String key : ordered) {
            if (failures.attempt("delete " + key, () -> io.store().delete(key))) {
                suspects.remove(key);
                failedInARow = 0;
            } else {
                refused.add(key);
                if (++failedInARow == MAX_FAILED_DELETES_IN_A_ROW) {
                    return;
                }
            }
        }
    }

    private Set<String> list() throws IOException {
        Set<String> keys = new LinkedHashSet<>();
        io.store().list(io.tables(), keys::add);
        return keys;
    }

    /** Leaves out the whole folder of a table whose metadata cannot be read, since what that names would pass for orphans. */
    private Set<String> unusedOf(Set<String> listed, View view, Failures failures) {
        Set<String> unused = new LinkedHashSet<>(listed);
        for (String name : view.names()) {
            if (!failures.attempt("read the table " + name, () -> unused.removeAll(usedFiles.of(view, name)))) {
                unused.removeIf(key -> io.tableOf(key).equals(name));
            }
        }
        return unused;
    }
}
