package dev.sq.internal.lake.table;

import dev.sq.internal.lake.store.StoreIo;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.apache.iceberg.AppendFiles;
import org.apache.iceberg.DataFile;
import org.apache.iceberg.ExpireSnapshots;
import org.apache.iceberg.OverwriteFiles;
import org.apache.iceberg.RewriteFiles;
import org.apache.iceberg.Table;
import org.apache.iceberg.expressions.Expressions;

/** What a transaction does to one table. */
public final class TableChange {
    final List<RowWriter.Written> added = new ArrayList<>();
    final List<DataFile> removed = new ArrayList<>();
    private final Definition definition;
    private boolean keepsRows;
    private boolean replacesAll;
    private long expireBeforeMillis;
    private String before = "";
    private String after = "";

    TableChange(Definition definition) {
        this.definition = definition;
    }

    String name() {
        return definition.name();
    }

    /** The rows only move to other files, which tells readers that follow the table to pass the snapshot by. */
    public void keepRows() {
        keepsRows = true;
    }

    /** The new rows are all that stays. With other columns than before, the table starts afresh. */
    public void replaceAll() {
        replacesAll = true;
    }

    /** The current snapshot stays, whatever its age. No file is deleted. */
    public void expireSnapshotsBefore(long millis) {
        expireBeforeMillis = millis;
    }

    /** The name of the file that {@link #applyTo} has written. */
    String metadataAfter() {
        return after;
    }

    /** Writes the metadata that the table has after this change, unless it has done so and the table is still the same. */
    void applyTo(View now) {
        String present = now.stored(name()).getMetadata();
        if (after.isEmpty() || !present.equals(before)) {
            after = write(now);
            before = present;
        }
    }

    private String write(View now) {
        StoreIo io = now.lake().io();
        Draft draft = now.metadata(name())
                .filter(metadata -> !replacesAll || Draft.matches(metadata, definition))
                .map(metadata -> new Draft(io, name(), metadata))
                .orElseGet(() -> Draft.create(io, definition));
        draft.follow(definition);
        Table table = draft.table();
        List<DataFile> files = added.stream().map(file -> file.in(table.spec())).toList();
        if (!removed.isEmpty()) {
            requireStillThere(now);
        }
        if (keepsRows && !removed.isEmpty()) {
            RewriteFiles rewrite = table.newRewrite()
                    .validateFromSnapshot(table.currentSnapshot().snapshotId());
            removed.forEach(rewrite::deleteFile);
            files.forEach(rewrite::addFile);
            rewrite.commit();
        } else if (replacesAll || !removed.isEmpty()) {
            OverwriteFiles overwrite = table.newOverwrite();
            if (replacesAll) {
                overwrite.overwriteByRowFilter(Expressions.alwaysTrue());
            }
            removed.forEach(overwrite::deleteFile);
            files.forEach(overwrite::addFile);
            overwrite.commit();
        } else if (!files.isEmpty()) {
            AppendFiles append = table.newAppend();
            files.forEach(append::appendFile);
            append.commit();
        }
        if (expireBeforeMillis > 0) {
            table.expireSnapshots()
                    .expireOlderThan(expireBeforeMillis)
                    .cleanupLevel(ExpireSnapshots.CleanupLevel.NONE)
                    .commit();
        }
        return draft.write(now.state().getSequence() + 1);
    }

    /** A former leader may have rewritten the same files. */
    private void requireStillThere(View now) {
        Set<String> live = now.files(name()).stream().map(DataFile::location).collect(Collectors.toSet());
        if (!removed.stream().map(DataFile::location).allMatch(live::contains)) {
            throw new Transaction.Outdated();
        }
    }
}
