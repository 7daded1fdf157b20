package dev.sq.internal.lake.upkeep;

import static java.util.Objects.requireNonNullElseGet;

import dev.sq.internal.lake.store.StoreIo;
import dev.sq.internal.lake.table.View;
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

/** Finds the files that a table's snapshots refer to. For one thread. */
final class UsedFiles {
    private final StoreIo io;

    /** For each table, the data files of each manifest that was in use at the last look. */
    private final Map<String, Map<String, List<String>>> manifests = new HashMap<>();

    UsedFiles(StoreIo io) {
        this.io = io;
    }

    /** Returns their keys. Throws if any of the table's metadata cannot be read. */
    Set<String> of(View view, String table) {
        manifests.keySet().retainAll(view.names());
        Set<String> used = new HashSet<>();
        Map<String, List<String>> known = manifests.getOrDefault(table, Map.of());
        Map<String, List<String>> seen = new HashMap<>();
        view.metadata(table).ifPresent(metadata -> {
            used.add(io.keyOf(metadata.metadataFileLocation()));
            for (Snapshot snapshot : metadata.snapshots()) {
                used.add(io.keyOf(snapshot.manifestListLocation()));
                for (ManifestFile manifest : snapshot.allManifests(io)) {
                    if (used.add(io.keyOf(manifest.path()))) {
                        List<String> files =
                                requireNonNullElseGet(known.get(manifest.path()), () -> filesOf(manifest, metadata));
                        seen.put(manifest.path(), files);
                        used.addAll(files);
                    }
                }
            }
        });
        manifests.put(table, seen);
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
}
