package dev.sq.internal.storage.tier;

import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.storage.log.LogSurgery;
import dev.sq.internal.storage.segment.DataLossException;
import dev.sq.internal.storage.segment.PartitionFolder;
import dev.sq.internal.storage.segment.Segment;
import dev.sq.internal.storage.segment.SegmentCatalog;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.TreeMap;
import java.util.TreeSet;

/** Rebuilds partition folders from nothing but an object store. Blocking code. */
public final class BucketRestore {
    /**
     * A topic that was found.
     *
     * @param problems offsets between a partition's first and last that no sound object holds
     */
    public record Topic(String name, TopicLabel label, List<String> problems) {}

    private final ObjectStore store;
    private final FileSystem files;
    private final Path data;

    public BucketRestore(ObjectStore store, FileSystem files, Path data) {
        this.store = store;
        this.files = files;
        this.data = data;
    }

    /** Returns the names of the topics that have objects, by the id of their cluster. */
    public SortedMap<String, SortedSet<String>> survey() throws IOException {
        SortedMap<String, SortedSet<String>> found = new TreeMap<>();
        store.list(
                "",
                name -> ObjectKey.parse(name)
                        .ifPresent(key -> found.computeIfAbsent(key.clusterId(), _ -> new TreeSet<>())
                                .add(key.topic())));
        return found;
    }

    /** Restores the latest topic of this name. Its records stay in the store, and are read from there. */
    public Topic restore(String clusterId, String topic) throws IOException {
        List<ObjectKey> keys = new ArrayList<>();
        store.list(clusterId + "/" + topic + "/", name -> ObjectKey.parse(name).ifPresent(keys::add));
        keys.sort(Comparator.comparingLong(ObjectKey::baseOffset));
        Map<ObjectKey, Segment> sound = new HashMap<>();
        Map<ObjectKey, String> unreadable = new HashMap<>();
        ObjectIndex newest = null;
        int partitions = 0;
        for (ObjectKey key : keys) {
            try {
                ObjectIndex index = ObjectIndex.read(store, key);
                if (newest == null || index.topic().id() > newest.topic().id()) {
                    sound.clear();
                    partitions = 0;
                    newest = index;
                }
                if (index.topic().id() == newest.topic().id()) {
                    sound.put(key, index.segment());
                    partitions = Math.max(partitions, index.topic().partitions());
                    newest = index.segment().closedMillis() > newest.segment().closedMillis() ? index : newest;
                }
            } catch (DataLossException e) {
                unreadable.put(key, String.valueOf(e.getMessage()));
            }
        }
        if (newest == null) {
            throw new DataLossException("no object of the topic " + topic + " can be read");
        }
        List<String> problems = new ArrayList<>();
        for (int number = 0; number < partitions; number++) {
            PartitionFolder folder = PartitionFolder.in(files, data, topic, number);
            List<ObjectKey> own = keys.stream()
                    .filter(key -> key.partition() == folder.partition()
                            && (sound.containsKey(key) || unreadable.containsKey(key)))
                    .toList();
            problems.addAll(restore(folder, own, sound, unreadable));
        }
        TopicLabel label = newest.topic();
        return new Topic(
                topic, new TopicLabel(label.id(), partitions, label.replicationFactor(), label.retention()), problems);
    }

    private List<String> restore(
            PartitionFolder folder,
            List<ObjectKey> keys,
            Map<ObjectKey, Segment> sound,
            Map<ObjectKey, String> unreadable)
            throws IOException {
        files.createFolders(folder.path());
        SegmentCatalog catalog = SegmentCatalog.open(files, folder.shippedCatalog());
        List<String> problems = new ArrayList<>();
        long start = keys.isEmpty() ? 0 : keys.getFirst().baseOffset();
        long end = start;
        ObjectKey lastSound = null;
        for (ObjectKey key : keys) {
            if (key.endOffset() <= end) {
                continue;
            }
            if (key.baseOffset() > end) {
                problems.add("no object holds offsets " + end + " to " + (key.baseOffset() - 1) + " of " + folder);
            }
            // A damaged object keeps its place, so that its offsets are never given out again.
            Segment object = sound.get(key);
            if (object == null) {
                problems.add(String.valueOf(unreadable.get(key)));
                object = new Segment(
                        key.baseOffset(),
                        key.endOffset(),
                        0,
                        0,
                        Long.MIN_VALUE,
                        catalog.last().map(Segment::closedMillis).orElse(0L));
            } else {
                lastSound = key;
            }
            catalog.append(object);
            end = key.endOffset();
        }
        ByteBuffer producers = lastSound == null
                ? ByteBuffer.allocate(0)
                : ObjectIndex.read(store, lastSound).producers();
        LogSurgery.restartAt(folder, start, end, producers);
        return problems;
    }
}
