package dev.sq.internal.cluster.replica;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.cluster.base.NodeSettings;
import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RestoredTopics;
import dev.sq.internal.cluster.base.TopicSettings;
import dev.sq.internal.cluster.proto.PartitionState;
import dev.sq.internal.cluster.proto.ReplicaFile;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.io.Clock;
import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.protocol.FeatureLevel;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.commit.CommitFolder;
import dev.sq.internal.storage.commit.Doubt;
import dev.sq.internal.storage.commit.FolderReplay;
import dev.sq.internal.storage.commit.Replay;
import dev.sq.internal.storage.log.Retention;
import dev.sq.internal.storage.segment.PartitionFolder;
import dev.sq.internal.storage.segment.SegmentCatalog;
import dev.sq.internal.storage.segment.SegmentHeader;
import dev.sq.internal.storage.segment.SegmentSource;
import dev.sq.internal.storage.tier.BucketRestore;
import dev.sq.internal.storage.tier.PartitionRestore;
import dev.sq.internal.storage.tier.RestoreListener;
import dev.sq.internal.storage.tier.StoredPartition;
import dev.sq.internal.storage.tier.TopicLabel;
import dev.sq.internal.storage.tier.TopicObjects;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.stream.Stream;

/**
 * Works out a cluster of one from the data folder of a node whose metadata, or whose majority, is lost. The node may have
 * been behind, so the object store has the last word on each topic. Blocking code; the caller holds the folder's lock.
 */
public final class FolderRestore {
    private static final int DEFAULT_REPLICATION_FACTOR = 3;

    private final FileSystem files;
    private final Path data;
    private final Clock clock;
    private final ClusterMetadata lastKnown;
    private final RestoreListener listener;
    private final Map<String, SortedMap<Integer, ReplicaFile>> replicas = new TreeMap<>();
    private final String clusterId;
    private boolean hasShipped;

    /**
     * Looks at the folders, and changes nothing yet.
     *
     * @param lastKnown what can still be read of the node's own metadata, which may be out of date
     */
    public FolderRestore(FileSystem files, Path data, Clock clock, ClusterMetadata lastKnown, RestoreListener listener)
            throws IOException {
        this.files = files;
        this.data = data;
        this.clock = clock;
        this.lastKnown = lastKnown;
        this.listener = listener;
        for (PartitionFolder folder : ReplicaFolder.findAll(files, data)) {
            SortedMap<Integer, ReplicaFile> ofTopic = replicas.computeIfAbsent(folder.topic(), _ -> new TreeMap<>());
            new ReplicaFolder(folder, "").read().ifPresent(file -> ofTopic.put(folder.partition(), file));
            hasShipped |=
                    SegmentCatalog.open(files, folder.shippedCatalog()).last().isPresent();
        }
        List<String> clusters =
                allReplicas().map(ReplicaFile::getClusterId).distinct().toList();
        if (clusters.size() != 1) {
            throw new IOException(
                    data + (clusters.isEmpty() ? " has no partitions" : " has partitions of more than one cluster"));
        }
        clusterId = clusters.getFirst();
    }

    /** Whether any partition has recorded an object. */
    public boolean hasShipped() {
        return hasShipped;
    }

    /** Returns the names of this cluster's topics that have objects in a store. */
    public SortedSet<String> topicsIn(ObjectStore store) throws IOException {
        return BucketRestore.survey(store, clusterId + "/").getOrDefault(clusterId, Collections.emptySortedSet());
    }

    /** Brings the folders up to the objects. The topics keep their ids, and with them their groups' offsets. */
    public NodeSettings.Restored run(Optional<ObjectStore> store) throws IOException {
        replayCommitLog();
        listener.needs(lastKnown.featureLevel());
        allReplicas().forEach(file -> listener.needs(FeatureLevel.ofField(file.getFeatureLevel())));
        SortedSet<String> names = new TreeSet<>(replicas.keySet());
        names.addAll(lastKnown.topics().keySet());
        if (store.isPresent()) {
            names.addAll(topicsIn(store.get()));
        }
        names.removeIf(name -> !Protocol.isTopicName(name));
        SortedMap<String, TopicLabel> topics = new TreeMap<>();
        for (String name : names) {
            listener.progress(name, names);
            TopicObjects objects =
                    store.isEmpty() ? TopicObjects.NONE : TopicObjects.find(store.get(), clusterId, name);
            listener.found(objects);
            OptionalLong id = choose(name, objects);
            if (id.isPresent()) {
                topics.put(name, restore(name, labelOf(name, id.getAsLong(), objects), objects));
            }
        }
        NodeSettings.Restored cluster = RestoredTopics.found(clusterId, topics, lastEpoch() + 1, clock.wallMillis());
        renumberOffsets(requireNonNull(cluster.topics().get(PartitionId.OFFSETS_TOPIC)));
        return cluster;
    }

    private void replayCommitLog() throws IOException {
        List<IOException> failures = new ArrayList<>();
        List<PartitionFolder> folders = ReplicaFolder.findAll(files, data);
        for (FolderReplay replay :
                Replay.begin(CommitFolder.in(files, data), folders, (_, failure) -> failures.add(failure))) {
            replay.finish(clock.wallMillis());
        }
        if (!failures.isEmpty()) {
            throw failures.getFirst();
        }
        for (PartitionFolder folder : folders) {
            Optional<Doubt> doubt = Doubt.in(folder);
            if (doubt.isPresent()) {
                Consumer<String> report = doubt.get() == Doubt.DAMAGED ? listener::problem : listener::note;
                report.accept(doubt.get().describe(folder));
                Doubt.clear(folder);
            }
        }
    }

    /** Picks the latest topic of a name of which anything is left. */
    private OptionalLong choose(String name, TopicObjects objects) {
        Optional<Long> known = lastKnown.topic(name).map(TopicState::getId).filter(_ -> replicas.containsKey(name));
        OptionalLong id = Stream.of(
                        known.stream(),
                        replicasOf(name).values().stream().map(ReplicaFile::getTopicId),
                        objects.labels().keySet().stream()
                                .filter(each -> !lastKnown.deletedIds(name).contains(each)))
                .flatMapToLong(ids -> ids.mapToLong(Long::longValue))
                .max();
        if (id.isPresent()) {
            objects.notesOnOthers(name, id.getAsLong()).forEach(listener::note);
        } else if (!objects.labels().isEmpty() && lastKnown.topic(name).isEmpty()) {
            listener.note(
                    "the topic " + name + " was being deleted, and is left out. Its objects stay; sq topic restore "
                            + name + " brings it back");
        } else {
            listener.problem("the topic " + name + " is left out: neither this folder nor an object has it in a form"
                    + " that can be read");
        }
        return id;
    }

    /** Each source may be older than the others. Partitions are only ever added, and the replication factor never changes. */
    private TopicLabel labelOf(String name, long id, TopicObjects objects) throws IOException {
        SortedMap<Integer, ReplicaFile> own = new TreeMap<>(replicasOf(name));
        own.values().removeIf(file -> file.getTopicId() != id);
        List<TopicLabel> labels = Stream.concat(
                        lastKnown.topic(name, id).stream()
                                .map(topic -> new TopicLabel(
                                        id,
                                        topic.getPartitionsCount(),
                                        topic.getReplicationFactor(),
                                        new Retention(topic.getRetentionMs(), topic.getRetentionBytes()),
                                        TopicSettings.formatOf(topic))),
                        Stream.ofNullable(objects.labels().get(id)))
                .toList();
        int replicationFactor = Stream.concat(
                        labels.stream().map(TopicLabel::replicationFactor),
                        own.values().stream().map(ReplicaFile::getReplicationFactor))
                .reduce(0, Math::max);
        if (replicationFactor == 0) {
            listener.note(
                    "the replication factor of " + name + " is not known, and becomes " + DEFAULT_REPLICATION_FACTOR);
        }
        return new TopicLabel(
                id,
                labels.stream().map(TopicLabel::partitions).reduce(own.isEmpty() ? 0 : own.lastKey() + 1, Math::max),
                replicationFactor == 0 ? DEFAULT_REPLICATION_FACTOR : replicationFactor,
                labels.isEmpty() ? Retention.FOREVER : labels.getFirst().retention(),
                labels.isEmpty()
                        ? formatOnDisk(name, own.keySet())
                        : labels.getFirst().format());
    }

    /** The format of a partition's newest segment, for a topic whose settings are lost. Format 1 is right at any feature level. */
    private SegmentFormat formatOnDisk(String name, Set<Integer> partitions) throws IOException {
        for (int number : partitions) {
            PartitionFolder folder = PartitionFolder.in(files, data, name, number);
            AtomicLong newest = new AtomicLong();
            folder.listSegments(baseOffset -> newest.accumulateAndGet(baseOffset, Math::max));
            try (SegmentSource segment = folder.openSegment(newest.get())) {
                return SegmentFormat.of(SegmentHeader.decode(segment.readHeader(), segment.path())
                        .version());
            } catch (IOException missingOrDamaged) {
                // Restoring the partition deals with that, and another may still tell.
            }
        }
        return SegmentFormat.V1;
    }

    private TopicLabel restore(String name, TopicLabel label, TopicObjects objects) throws IOException {
        FeatureLevel level = objects.highestFormat() == SegmentFormat.V1 ? lastKnown.featureLevel() : FeatureLevel.TWO;
        for (int number = 0; number < label.partitions(); number++) {
            PartitionId id = new PartitionId(name, label.id(), number);
            ReplicaFolder folder = new ReplicaFolder(PartitionFolder.in(files, data, name, number), clusterId);
            ReplicaFile before = replicasOf(name).get(number);
            StoredPartition stored = objects.partition(label.id(), number);
            PartitionRestore.Result result = folder.restore(id, label.replicationFactor(), level, stored, 0, clock);
            listener.restored(result);
            boolean hadWholeReplica = before != null && before.getTopicId() == label.id() && before.getWhole();
            if (!hadWholeReplica && result.endOffset() == 0) {
                listener.problem(id + " begins empty: this folder had no whole replica of it, and no object has it");
            }
            folder.write(folder.read().orElseThrow().toBuilder().setWhole(true).build());
        }
        return label;
    }

    /** Even a replica that was still catching up has a true, if older, state of the groups. */
    private void renumberOffsets(TopicLabel offsets) throws IOException {
        PartitionFolder folder = PartitionFolder.in(files, data, PartitionId.OFFSETS_TOPIC, 0);
        if (files.exists(folder.path())) {
            new ReplicaFolder(folder, clusterId)
                    .write(
                            replicasOf(PartitionId.OFFSETS_TOPIC)
                                    .getOrDefault(0, ReplicaFile.getDefaultInstance())
                                    .toBuilder()
                                    .setClusterId(clusterId)
                                    .setTopicId(offsets.id())
                                    .setWhole(true)
                                    .build());
        } else {
            listener.note("this node had no replica of the groups' offsets, so every group begins anew");
        }
    }

    private long lastEpoch() {
        return Stream.concat(
                        allReplicas().map(file -> new EpochHistory(file.getEpochsList()).lastEpoch()),
                        lastKnown.topics().values().stream()
                                .flatMap(topic -> topic.getPartitionsList().stream())
                                .map(PartitionState::getEpoch))
                .reduce(0L, Math::max);
    }

    private SortedMap<Integer, ReplicaFile> replicasOf(String topic) {
        return replicas.getOrDefault(topic, Collections.emptySortedMap());
    }

    private Stream<ReplicaFile> allReplicas() {
        return replicas.values().stream().flatMap(partitions -> partitions.values().stream());
    }
}
