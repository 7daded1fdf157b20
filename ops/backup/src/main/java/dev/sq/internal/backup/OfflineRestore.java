package dev.sq.internal.backup;

import dev.sq.internal.cluster.base.NodeSettings;
import dev.sq.internal.cluster.base.RestoredTopics;
import dev.sq.internal.cluster.joining.DataFolder;
import dev.sq.internal.cluster.replica.FolderRestore;
import dev.sq.internal.io.Clock;
import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.storage.tier.BucketRestore;
import dev.sq.internal.storage.tier.RestoreListener;
import dev.sq.internal.storage.tier.TopicLabel;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.SortedSet;
import org.jspecify.annotations.Nullable;

/** Prepares a data folder, while no node runs on it, from what is left of a cluster. */
public final class OfflineRestore {
    private final FileSystem files;
    private final Clock clock;
    private final Path data;
    private final StoreLocation location;
    private final Map<String, String> environment;
    private final RestoreListener listener;

    public OfflineRestore(
            FileSystem files,
            Clock clock,
            Path data,
            StoreLocation location,
            Map<String, String> environment,
            RestoreListener listener) {
        this.files = files;
        this.clock = clock;
        this.data = data;
        this.location = location;
        this.environment = environment;
        this.listener = listener;
    }

    /** Makes a cluster of one from the partitions in the data folder and, unless it is lost, the objects in its store. */
    public NodeSettings.Restored fromFolders(boolean withoutStore) throws IOException {
        Path root = data.toAbsolutePath();
        if (!files.exists(root)) {
            throw new IOException(root + " has no partitions");
        }
        try (Closeable _ = DataFolder.lock(files, root)) {
            FolderRestore folders =
                    new FolderRestore(files, root, clock, DataFolder.lastKnownMetadata(files, root, clock), listener);
            NodeSettings.Restored restored =
                    withoutStore ? folders.run(Optional.empty()) : restoreWithItsStore(folders);
            DataFolder.setMetadataAside(files, root, ".before-restore-" + clock.wallMillis());
            rememberStore();
            return restored;
        }
    }

    /** Other nodes may have shipped what this one never got, so a store that was in use cannot be left out by mistake. */
    private NodeSettings.Restored restoreWithItsStore(FolderRestore folders) throws IOException {
        String lastUsed = new StoreFile(data).read();
        boolean hadStore = !lastUsed.isEmpty() || folders.hasShipped();
        String itsStore =
                "the data folder used " + (lastUsed.isEmpty() ? "an object store" : "the object store " + lastUsed);
        String otherwise = ". If that store is lost for good, add --without-store";
        location.fallBackOn(lastUsed);
        if (!location.isSet()) {
            if (hadStore) {
                throw new IOException(itsStore
                        + ", which may have messages that this node lacks; give it with --object-store" + otherwise);
            }
            return folders.run(Optional.empty());
        }
        try (ObjectStore store = location.open(environment, hadStore).orElseThrow()) {
            boolean hasObjects;
            try {
                hasObjects = !folders.topicsIn(store).isEmpty();
            } catch (IOException e) {
                throw new IOException(
                        "cannot list the object store " + location.url() + ": " + e.getMessage() + otherwise, e);
            }
            if (hadStore && !hasObjects && !location.url().equals(lastUsed)) {
                throw new IOException(
                        itsStore + ", and " + location.url() + " has no object of its cluster" + otherwise);
            }
            return folders.run(Optional.of(store));
        }
    }

    /** Fills an empty data folder from the store. The cluster must be named if the store has the objects of several. */
    public NodeSettings.Restored fromBucket(@Nullable String clusterId) throws IOException {
        if (!files.list(data).stream().allMatch("lost+found"::equals)) {
            throw new IOException("the data folder " + data
                    + " is not empty; a restore from the object store never overwrites anything");
        }
        try (ObjectStore store = location.open(environment, false).orElseThrow()) {
            SortedMap<String, SortedSet<String>> clusters = BucketRestore.survey(store, "");
            String chosen = clusterId != null || clusters.size() != 1 ? clusterId : clusters.firstKey();
            SortedSet<String> names = chosen == null ? null : clusters.get(chosen);
            if (chosen == null || names == null) {
                throw new IOException(
                        clusters.isEmpty()
                                ? "the object store has no segments of SQ"
                                : "choose a cluster with --cluster-id; the object store has these, with their topics: "
                                        + clusters);
            }
            files.createFolders(data.toAbsolutePath());
            names.removeIf(name -> !Protocol.isTopicName(name));
            SortedMap<String, TopicLabel> topics =
                    new BucketRestore(store, files, data.toAbsolutePath(), clock).restore(chosen, names, listener);
            rememberStore();
            return RestoredTopics.found(chosen, topics, 1, clock.wallMillis());
        }
    }

    /** The first start then takes an unmounted folder for an outage, and not for a new store. */
    private void rememberStore() throws IOException {
        if (location.isSet()) {
            new StoreFile(data).write(location.url());
        }
    }
}
