package dev.sq.internal.lake.table;

import dev.sq.internal.lake.store.StoreIo;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.apache.iceberg.AppendFiles;
import org.apache.iceberg.DataFile;
import org.apache.iceberg.ExpireSnapshots;
import org.apache.iceberg.OverwriteFiles;
import org.apache.iceberg.RewriteFiles;
import org.apache.iceberg.Snapshot;
import org.apache.iceberg.SnapshotUpdate;
import org.apache.iceberg.Table;
import org.apache.iceberg.TableMetadata;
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

    /** Expires what {@link #replacedBefore} gives. No file is deleted. */
    public void expireSnapshotsReplacedBefore(long millis) {
        expireBeforeMillis = millis;
    }

    /** A reader may have begun on a snapshot at any time until the next one was made, however old it was by then. */
    public static List<Snapshot> replacedBefore(TableMetadata metadata, long millis) {
        List<Snapshot> snapshots = metadata.snapshots().stream()
                .sorted(Comparator.comparingLong(Snapshot::sequenceNumber))
                .toList();
        int count = 0;
        while (count + 1 < snapshots.size() && snapshots.get(count + 1).timestampMillis() < millis) {
            count++;
        }
        return snapshots.subList(0, count);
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
            commit(rewrite, io);
        } else if (replacesAll || !removed.isEmpty()) {
            OverwriteFiles overwrite = table.newOverwrite();
            if (replacesAll) {
                overwrite.overwriteByRowFilter(Expressions.alwaysTrue());
            }
            removed.forEach(overwrite::deleteFile);
            files.forEach(overwrite::addFile);
            commit(overwrite, io);
        } else if (!files.isEmpty()) {
            AppendFiles append = table.newAppend();
            files.forEach(append::appendFile);
            commit(append, io);
        }
        if (expireBeforeMillis > 0) {
            // Iceberg's own rule goes by when a snapshot was made, so it is turned off.
            ExpireSnapshots expiry =
                    table.expireSnapshots().expireOlderThan(0).cleanupLevel(ExpireSnapshots.CleanupLevel.NONE);
            replacedBefore(draft.current(), expireBeforeMillis)
                    .forEach(each -> expiry.expireSnapshotId(each.snapshotId()));
            expiry.commit();
        }
        return draft.write(now.state().getSequence() + 1);
    }

    private static void commit(SnapshotUpdate<?> update, StoreIo io) {
        update.scanManifestsWith(io.threads());
        update.writeManifestsWith(io.threads(), io.store().concurrency());
        update.commit();
    }

    /** A former leader may have rewritten the same files. */
    private void requireStillThere(View now) {
        Set<String> live = now.files(name()).stream().map(DataFile::location).collect(Collectors.toSet());
        if (!removed.stream().map(DataFile::location).allMatch(live::contains)) {
            throw new Transaction.Outdated("another worker has rewritten the same files");
        }
    }
}
