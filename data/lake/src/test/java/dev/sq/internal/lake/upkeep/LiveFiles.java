package dev.sq.internal.lake.upkeep;

import dev.sq.internal.lake.MemoryStore;
import dev.sq.internal.lake.TestLake;
import dev.sq.internal.lake.proto.LakeBackup;
import dev.sq.internal.lake.proto.LakeState;
import java.io.IOException;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import org.apache.iceberg.ManifestFile;
import org.apache.iceberg.ManifestFiles;
import org.apache.iceberg.Snapshot;
import org.apache.iceberg.TableMetadata;
import org.apache.iceberg.TableMetadataParser;
import org.apache.iceberg.exceptions.NotFoundException;
import org.apache.iceberg.io.FileIO;

/** Checks that the catalog, and its latest copy in the store, name only files that exist. It shares no code with the sweep. */
final class LiveFiles {
    private final TestLake cluster;
    private final FileIO io;

    /** Files never change, so what a metadata file names is worked out once. */
    private final Map<String, Set<String>> byMetadata = new HashMap<>();

    LiveFiles(TestLake cluster) {
        this.cluster = cluster;
        io = cluster.open().io();
    }

    void check(String after) throws IOException {
        Map<String, byte[]> objects = cluster.store.objects();
        requirePresent(inCatalog(), objects, "the catalog", after);
        Optional<String> backup = objects.keySet().stream()
                .filter(key -> key.contains("/catalog/"))
                .max(Comparator.naturalOrder());
        if (backup.isPresent()) {
            requirePresent(
                    namedBy(LakeBackup.parseFrom(objects.get(backup.get())).getState()), objects, "the backup", after);
        }
    }

    Set<String> inCatalog() {
        return namedBy(cluster.catalog.read());
    }

    private static void requirePresent(Set<String> keys, Map<String, byte[]> objects, String whose, String after) {
        if (!objects.keySet().containsAll(keys)) {
            throw new AssertionError("a live file of " + whose + " is gone after " + after);
        }
    }

    private Set<String> namedBy(LakeState state) {
        Set<String> locations = new HashSet<>();
        state.getTablesMap().forEach((name, table) -> {
            if (!table.getMetadata().isEmpty()) {
                String location = String.join(
                        "/", MemoryStore.URL, state.getId(), "tables", name, "metadata", table.getMetadata());
                locations.addAll(byMetadata.computeIfAbsent(location, this::read));
            }
        });
        return locations.stream()
                .map(each -> each.substring(MemoryStore.URL.length() + 1))
                .collect(Collectors.toSet());
    }

    private Set<String> read(String location) {
        Set<String> locations = new HashSet<>(Set.of(location));
        try {
            TableMetadata metadata = TableMetadataParser.read(io, location);
            for (Snapshot snapshot : metadata.snapshots()) {
                locations.add(snapshot.manifestListLocation());
                for (ManifestFile manifest : snapshot.allManifests(io)) {
                    if (locations.add(manifest.path())) {
                        ManifestFiles.read(manifest, io, metadata.specsById())
                                .forEach(file -> locations.add(file.location()));
                    }
                }
            }
        } catch (NotFoundException gone) {
            locations.add(MemoryStore.URL + "/" + gone.getMessage());
        }
        return locations;
    }
}
