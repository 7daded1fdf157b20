package dev.sq.internal.lake.upkeep;

import dev.sq.internal.lake.store.StoreIo;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.table.Transaction;
import dev.sq.internal.lake.table.View;
import dev.sq.internal.wire.LakeState;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.apache.iceberg.ManifestFile;
import org.apache.iceberg.ManifestFiles;
import org.apache.iceberg.Snapshot;
import org.apache.iceberg.TableMetadata;
import org.apache.iceberg.io.CloseableIterable;

/**
 * Expires snapshots, and deletes the files that nothing refers to. It relies on no clock: it lists files, then fences off
 * every transaction that could have written them, and only then asks the catalog which are used.
 */
final class Sweep {
    private final Lake lake;
    private final StoreIo io;
    /** The data files of each manifest that was in use at the last look. */
    private Map<String, List<String>> manifests = new HashMap<>();

    private Set<String> suspects = Set.of();
    private long suspectedAtSequence;
    private boolean seemsUnchanged;

    Sweep(Lake lake) {
        this.lake = lake;
        this.io = lake.io();
    }

    void expireSnapshotsBefore(long millis) {
        try (Transaction transaction = lake.begin()) {
            View view = transaction.view();
            for (String name : view.names()) {
                if (view.metadata(name).filter(each -> hasExpired(each, millis)).isPresent()) {
                    transaction.change(view.definition(name).orElseThrow()).expireSnapshotsBefore(millis);
                }
            }
            transaction.commit();
        }
    }

    /**
     * Deletes what the last call found unused, and looks again. The time between the two lets queries and transactions end
     * undisturbed. It does not look at a lake that has not changed.
     */
    void deleteUnusedSinceLastTime() {
        if (!suspects.isEmpty()) {
            delete(suspects, suspectedAtSequence);
            suspects = Set.of();
        }
        if (!seemsUnchanged || lake.catalog().read().getSequence() != suspectedAtSequence) {
            Set<String> listed = list();
            View view = lake.view();
            listed.removeAll(used(view));
            backUp(view);
            suspects = listed;
            seemsUnchanged = true;
            suspectedAtSequence = view.state().getSequence();
        }
    }

    void deleteUnusedNow() {
        startAfresh();
        Set<String> listed = list();
        delete(listed, lake.catalog().read().getSequence());
    }

    /**
     * Deletes what killed workers were writing, and makes the next call look again. An upload that is running fails, and its
     * transaction starts again.
     */
    void startAfresh() {
        seemsUnchanged = false;
        try {
            io.store().abandonUploads(io.tables());
        } catch (IOException failure) {
            throw new UncheckedIOException(failure);
        }
    }

    /** The keys were listed before the catalog had passed {@code sequence}. */
    private void delete(Set<String> keys, long sequence) {
        LakeState fenced = lake.catalog().update(state -> state.setFence(Math.max(state.getFence(), sequence + 1)));
        View view = lake.viewOf(fenced);
        Set<String> used = used(view);
        backUp(view);
        try {
            for (String key : keys) {
                if (!used.contains(key)) {
                    io.store().delete(key);
                }
            }
        } catch (IOException failure) {
            throw new UncheckedIOException(failure);
        }
    }

    private static void backUp(View view) {
        try {
            Backups.write(view);
        } catch (IOException failure) {
            throw new UncheckedIOException(failure);
        }
    }

    private Set<String> list() {
        Set<String> keys = new HashSet<>();
        try {
            io.store().list(io.tables(), keys::add);
        } catch (IOException failure) {
            throw new UncheckedIOException(failure);
        }
        return keys;
    }

    /** Throws if any metadata cannot be read, since what that names would pass for orphans. */
    private Set<String> used(View view) {
        Set<String> used = new HashSet<>();
        Map<String, List<String>> seen = new HashMap<>();
        for (String name : view.names()) {
            view.metadata(name).ifPresent(metadata -> {
                used.add(io.keyOf(metadata.metadataFileLocation()));
                for (Snapshot snapshot : metadata.snapshots()) {
                    used.add(io.keyOf(snapshot.manifestListLocation()));
                    for (ManifestFile manifest : snapshot.allManifests(io)) {
                        if (used.add(io.keyOf(manifest.path()))) {
                            List<String> files =
                                    manifests.computeIfAbsent(manifest.path(), _ -> filesOf(manifest, metadata));
                            seen.put(manifest.path(), files);
                            used.addAll(files);
                        }
                    }
                }
            });
        }
        manifests = seen;
        return used;
    }

    private List<String> filesOf(ManifestFile manifest, TableMetadata metadata) {
        try (CloseableIterable<String> paths = ManifestFiles.readPaths(manifest, io, metadata.specsById())) {
            List<String> keys = new ArrayList<>();
            // Manifests that follow each other name mostly the same files.
            paths.forEach(path -> keys.add(io.keyOf(path).intern()));
            return keys;
        } catch (IOException failure) {
            throw new UncheckedIOException(failure);
        }
    }

    private static boolean hasExpired(TableMetadata metadata, long millis) {
        return metadata.snapshots().stream()
                .anyMatch(each -> each.timestampMillis() < millis
                        && each.snapshotId() != metadata.currentSnapshot().snapshotId());
    }
}
