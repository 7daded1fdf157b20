package dev.sq.internal.storage.tier;

import dev.sq.internal.io.Clock;
import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.storage.segment.PartitionFolder;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.TreeMap;
import java.util.TreeSet;

/** Rebuilds partition folders from nothing but an object store. Blocking code. */
public record BucketRestore(ObjectStore store, FileSystem files, Path data, Clock clock) {
    /** Returns the names of the topics that have objects under a prefix, by the id of their cluster. */
    public static SortedMap<String, SortedSet<String>> survey(ObjectStore store, String prefix) throws IOException {
        SortedMap<String, SortedSet<String>> found = new TreeMap<>();
        store.list(
                prefix,
                name -> ObjectKey.parse(name)
                        .ifPresent(key -> found.computeIfAbsent(key.clusterId(), _ -> new TreeSet<>())
                                .add(key.topic())));
        return found;
    }

    /**
     * Restores the latest topic of each name, and returns each as it was when it last shipped. The records stay in the store,
     * and are read from there.
     */
    public SortedMap<String, TopicLabel> restore(String clusterId, SortedSet<String> names, RestoreListener listener)
            throws IOException {
        SortedMap<String, TopicLabel> topics = new TreeMap<>();
        for (String name : names) {
            listener.progress(name, names);
            restore(clusterId, name, listener).ifPresent(label -> topics.put(name, label));
        }
        return topics;
    }

    private Optional<TopicLabel> restore(String clusterId, String topic, RestoreListener listener) throws IOException {
        TopicObjects objects = TopicObjects.find(store, clusterId, topic);
        listener.found(objects);
        Map.Entry<Long, TopicLabel> latest = objects.labels().lastEntry();
        if (latest == null) {
            listener.problem("no object of the topic " + topic + " can be read");
            return Optional.empty();
        }
        for (int number = 0; number < latest.getValue().partitions(); number++) {
            PartitionFolder folder = PartitionFolder.in(files, data, topic, number);
            listener.restored(
                    new PartitionRestore(objects.partition(latest.getKey(), number), folder, clock).run(false, 0));
        }
        objects.notesOnOthers(topic, latest.getKey()).forEach(listener::note);
        return Optional.of(latest.getValue());
    }
}
