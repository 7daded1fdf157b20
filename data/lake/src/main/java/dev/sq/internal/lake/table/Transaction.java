package dev.sq.internal.lake.table;

import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.lake.proto.LakeState;
import dev.sq.workers.Workers;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.ExecutionException;
import java.util.function.Consumer;
import org.apache.iceberg.DataFile;
import org.apache.iceberg.StructLike;

/**
 * Changes to any number of tables, which one update of the catalog makes together. One thread at a time may use it.
 *
 * <p>It does not commit if the catalog has been fenced since its view, as happens when a schema changes and before files
 * are swept. So no row lands under an outdated mask, and no commit brings back a file that was taken for an orphan.
 */
public final class Transaction implements AutoCloseable {
    /** Something has changed that the transaction relied on. Nothing was committed. */
    public static final class Outdated extends RuntimeException {
        public Outdated() {
            this("the lake changed meanwhile");
        }

        public Outdated(String reason) {
            super(reason, null, false, false);
        }
    }

    private final View view;
    private final RowWriter writer;
    private final Map<String, TableChange> changes = new TreeMap<>();
    private boolean mayHaveCommitted;

    /** The view must have been read before anything is written. */
    public Transaction(View view) {
        this.view = view;
        writer = new RowWriter(view.lake().io(), view.lake().memory());
    }

    public View view() {
        return view;
    }

    public void add(Definition table, StructLike row) {
        writer.add(table, row);
    }

    /** Whether it has as many files as one commit should. Whoever can stop here does. */
    public boolean isFull() {
        return writer.isFull();
    }

    /** Whether it can take the row and stay within its bound on files. */
    public boolean hasRoomFor(Definition table, StructLike row) {
        return writer.hasRoomFor(table, row);
    }

    /** Also makes the table's metadata follow its definition. */
    public TableChange change(Definition table) {
        return changes.computeIfAbsent(table.name(), _ -> new TableChange(table));
    }

    /** Removes a file, whose rows are added again if they are to stay. */
    public void remove(Definition table, DataFile file) {
        change(table).removed.add(file);
    }

    /**
     * Replaces files with one that has their row groups, and returns whether it could. They must be of one partition, and of
     * the table's version and grain.
     */
    public boolean splice(Definition table, List<DataFile> files) {
        boolean spliced = writer.splice(table, files);
        if (spliced) {
            files.forEach(file -> remove(table, file));
        }
        return spliced;
    }

    public void commit() {
        commit(_ -> {});
    }

    /** Commits together with a change of the catalog, which may be run several times and may throw {@link Outdated}. */
    public void commit(Consumer<LakeState.Builder> also) {
        writer.finish().forEach(file -> change(file.table()).added.add(file));
        view.lake().catalog().update(state -> {
            Catalog.requireWritable(state);
            if (state.getFence() > view.state().getSequence()) {
                throw new Outdated("a sweep, an erasure or a new declaration came between its start and its commit");
            }
            View now = view.lake().viewOf(state.build());
            also.accept(state);
            applyAll(now);
            changes.forEach((name, change) -> state.putTables(
                    name,
                    state.getTablesOrDefault(name, now.stored(name)).toBuilder()
                            .setMetadata(change.metadataAfter())
                            .build()));
            mayHaveCommitted = true;
        });
    }

    /** Each table takes several round trips to the store. */
    private void applyAll(View now) {
        try (Workers writers = Workers.withLimit(view.lake().io().store().concurrency())) {
            for (TableChange change : changes.values()) {
                writers.add(_ -> change.applyTo(now));
            }
            writers.await();
        } catch (ExecutionException failed) {
            throw failed.getCause() instanceof RuntimeException cause ? cause : new IllegalStateException(failed);
        } catch (InterruptedException stopped) {
            Thread.currentThread().interrupt();
            throw LakeException.unavailable("the commit was interrupted", stopped);
        }
    }

    /** Once the registry has been asked to commit, only the sweep deletes files, whatever the answer was. */
    @Override
    public void close() {
        if (!mayHaveCommitted) {
            writer.discard();
        }
    }
}
