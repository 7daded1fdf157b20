package dev.sq.internal.cluster.replica;

import dev.sq.internal.cluster.base.NodeSettings;
import dev.sq.internal.io.FileSystem;
import dev.sq.internal.storage.log.Retention;
import dev.sq.internal.storage.segment.PartitionFolder;
import dev.sq.internal.storage.tier.BucketRestore;
import dev.sq.internal.storage.tier.TopicLabel;
import dev.sq.internal.wire.ReplicaFile;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.Consumer;

/** Works out a cluster of one from the partition folders of a node whose metadata, or whose majority, is lost. Blocks. */
public final class FolderRestore {
    private static final int DEFAULT_REPLICATION_FACTOR = 3;

    private FolderRestore() {}

    /** The topics keep their ids, and with them their objects and their groups' offsets. Their settings are not known. */
    public static NodeSettings.Restored survey(FileSystem files, Path data, Consumer<String> problems)
            throws IOException {
        Map<String, SortedMap<Integer, ReplicaFile>> found = new TreeMap<>();
        for (PartitionFolder folder : ReplicaFolder.findAll(files, data)) {
            new ReplicaFolder(folder, "")
                    .read()
                    .ifPresent(file -> found.computeIfAbsent(folder.topic(), _ -> new TreeMap<>())
                            .put(folder.partition(), file));
        }
        List<ReplicaFile> all = found.values().stream()
                .flatMap(partitions -> partitions.values().stream())
                .toList();
        if (all.stream().map(ReplicaFile::getClusterId).distinct().count() != 1) {
            throw new IOException(
                    data + (all.isEmpty() ? " has no partitions" : " has partitions of more than one cluster"));
        }
        List<BucketRestore.Topic> topics = new ArrayList<>();
        found.forEach((name, partitions) -> {
            long id = partitions.values().iterator().next().getTopicId();
            if (partitions.lastKey() + 1 == partitions.size()
                    && partitions.values().stream().allMatch(file -> file.getWhole() && file.getTopicId() == id)) {
                topics.add(new BucketRestore.Topic(
                        name,
                        new TopicLabel(id, partitions.size(), DEFAULT_REPLICATION_FACTOR, Retention.FOREVER),
                        List.of()));
            } else {
                problems.accept(
                        "the topic " + name + " is left out: this folder does not have all of its partitions whole");
            }
        });
        long lastEpoch = all.stream()
                .mapToLong(file -> new EpochHistory(file.getEpochsList()).lastEpoch())
                .max()
                .orElseThrow();
        return new NodeSettings.Restored(all.getFirst().getClusterId(), topics, lastEpoch + 1);
    }
}
