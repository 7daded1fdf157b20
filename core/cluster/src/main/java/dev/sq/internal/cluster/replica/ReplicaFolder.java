package dev.sq.internal.cluster.replica;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.proto.PartitionState;
import dev.sq.internal.cluster.proto.ReplicaFile;
import dev.sq.internal.cluster.proto.Tombstone;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.io.Clock;
import dev.sq.internal.io.FileSystem;
import dev.sq.internal.protocol.FeatureLevel;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.storage.commit.Doubt;
import dev.sq.internal.storage.commit.Replay;
import dev.sq.internal.storage.segment.ChecksummedFile;
import dev.sq.internal.storage.segment.DataLossException;
import dev.sq.internal.storage.segment.PartitionFolder;
import dev.sq.internal.storage.tier.PartitionRestore;
import dev.sq.internal.storage.tier.StoredPartition;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;

/** Says whose a partition's folder is, so that no topic gets another's files and nothing unknown is deleted. Blocks. */
final class ReplicaFolder {
    private static final System.Logger LOG = System.getLogger(ReplicaFolder.class.getName());
    private static final Pattern PARTITION = Pattern.compile("0|[1-9][0-9]{0,8}");
    private static final ChecksummedFile FIRST_ENVELOPE = new ChecksummedFile("SQRP", 1);

    /**
     * From feature level 2, with the same body. The restore of SQ 0.1.0 reads the replica files and no metadata, so only this
     * keeps it from taking a segment's later version for a damaged header, and writing over it.
     */
    private static final ChecksummedFile ENVELOPE = new ChecksummedFile("SQRP", 2);

    private final PartitionFolder folder;
    private final FileSystem files;
    private final String clusterId;
    private final Path file;

    /** The replica file takes this name first when the folder is deleted, so that a crash cannot leave half a replica. */
    private final Path discarded;

    ReplicaFolder(PartitionFolder folder, String clusterId) {
        this.folder = folder;
        this.clusterId = clusterId;
        files = folder.files();
        file = folder.path().resolve("replica");
        discarded = folder.path().resolve("discarded");
    }

    /** Lists the folders that could be partitions. Other names, such as lost+found, may not even be readable. */
    static List<PartitionFolder> findAll(FileSystem files, Path data) throws IOException {
        List<PartitionFolder> found = new ArrayList<>();
        for (String topic : files.list(data)) {
            if (Protocol.isTopicName(topic) || topic.equals(PartitionId.OFFSETS_TOPIC)) {
                files.list(data.resolve(topic)).stream()
                        .filter(PARTITION.asMatchPredicate())
                        .forEach(name -> found.add(PartitionFolder.in(files, data, topic, Integer.parseInt(name))));
            }
        }
        return found;
    }

    PartitionFolder folder() {
        return folder;
    }

    /** Makes the folder ready for this partition, and returns its replica file. */
    ReplicaFile claim(PartitionId id, ClusterMetadata metadata, String nodeId, Clock clock) throws IOException {
        PartitionState partition =
                metadata.partition(id).orElseThrow(() -> new IOException("the topic " + id.topic() + " was deleted"));
        boolean isOnlyReplica = partition.getReplicasList().equals(List.of(nodeId));
        ReplicaFile claimed = claim(id, metadata, partition, nodeId, isOnlyReplica);
        Replay.into(folder, clock);
        Optional<Doubt> doubt = Doubt.in(folder);
        return doubt.isEmpty() ? claimed : resolve(doubt.get(), claimed, isOnlyReplica);
    }

    /** A replica that may lack records must not vote until it has caught up. An only one would give their offsets out again. */
    private ReplicaFile resolve(Doubt doubt, ReplicaFile replica, boolean isOnlyReplica) throws IOException {
        if (isOnlyReplica && doubt == Doubt.DAMAGED) {
            throw new DataLossException(doubt.describe(folder)
                    + ", and it is the only replica. To go on with the messages that it has, delete "
                    + doubt.fileIn(folder));
        }
        LOG.log(
                Level.WARNING,
                doubt.describe(folder) + (isOnlyReplica ? "" : "; it gets them from the other replicas"));
        ReplicaFile resolved = isOnlyReplica
                ? replica
                : write(replica.toBuilder().setWhole(false).build());
        Doubt.clear(folder);
        return resolved;
    }

    private ReplicaFile claim(
            PartitionId id, ClusterMetadata metadata, PartitionState partition, String nodeId, boolean isOnlyReplica)
            throws IOException {
        Optional<ReplicaFile> stored = read();
        if (isOnlyReplica && mayHold(id) && hasLostItsLog()) {
            throw lostOnlyReplica(id, "has lost its log");
        }
        // Epochs from the future mean that the metadata is an older copy, whose ids may since have been given out
        // twice.
        if (isOurs(stored)
                && stored.get().getTopicId() == id.topicId()
                && new EpochHistory(stored.get().getEpochsList()).lastEpoch() <= partition.getEpoch()) {
            // The last process may have been killed between renaming the file and making that durable.
            folder.sync();
            return stored.get();
        }
        if (files.exists(discarded) || (isOurs(stored) && wasDeleted(stored.get(), metadata))) {
            discard();
        }
        boolean hasLog = hasLog();
        boolean hadFolder = partition.getHoldersList().contains(nodeId);
        boolean isForeign = stored.isPresent() || !hadFolder;
        boolean mayBeDeleted =
                stored.isEmpty() && files.exists(file) && metadata.tombstones().containsKey(id.topic());
        if (hasLog && isForeign && (!isOnlyReplica || id.isInternal() || mayBeDeleted)) {
            throw new IOException(folder.path() + " holds messages that may not be this topic's; move it away");
        }
        if (!hasLog && isOnlyReplica && hadFolder) {
            throw lostOnlyReplica(id, "is gone");
        }
        if (hasLog && isOnlyReplica) {
            LOG.log(Level.INFO, id + " takes over the messages in " + folder.path());
        }
        Path topicFolder = requireNonNull(folder.path().getParent());
        files.createFolder(topicFolder);
        files.createFolder(folder.path());
        files.syncFolder(topicFolder);
        files.syncFolder(requireNonNull(topicFolder.getParent()));
        // A new partition's leader would write the file again at once, which costs two syncs.
        boolean beginsToLead = !hasLog && !hadFolder && partition.getLeader().equals(nodeId);
        EpochHistory none = new EpochHistory(List.of());
        return write(ReplicaFile.newBuilder()
                .addAllEpochs((beginsToLead ? none.begin(partition.getEpoch(), 0, 0) : none).starts())
                .setClusterId(clusterId)
                .setTopicId(id.topicId())
                .setReplicationFactor(metadata.topic(id.topic()).orElseThrow().getReplicationFactor())
                .setFeatureLevel(metadata.featureLevel().storedField())
                .setWhole(isOnlyReplica || !hadFolder)
                .build());
    }

    private DataLossException lostOnlyReplica(PartitionId id, String how) {
        return new DataLossException(folder.path() + " " + how
                + ", and it was the only replica. Put the folder back, run sq topic restore " + id.topic()
                + " to go on from what the object store has, or delete the topic");
    }

    private boolean hasLog() throws IOException {
        return files.list(folder.path()).stream().anyMatch(name -> name.endsWith(".wal") || name.equals("checkpoint"));
    }

    /** Whether the other files show that there were records, whose offsets an empty log would give out again. */
    boolean hasLostItsLog() throws IOException {
        Optional<ReplicaFile> stored = read();
        return stored.isPresent()
                && !hasLog()
                && (stored.get().getEpochsList().stream().anyMatch(epoch -> epoch.getOffset() > 0)
                        || files.list(folder.path()).stream()
                                .anyMatch(name ->
                                        PartitionFolder.baseOffsetIn(name).orElse(0) > 0));
    }

    /** Whether the folder may hold this partition's log. One whose replica file is lost may. */
    boolean mayHold(PartitionId id) throws IOException {
        Optional<ReplicaFile> stored = read();
        return !files.exists(discarded)
                && (stored.isEmpty() || (isOurs(stored) && stored.get().getTopicId() == id.topicId()));
    }

    /** Brings the folder up to the objects. One that is made anew does not count as whole until it leads. */
    PartitionRestore.Result restore(
            PartitionId id,
            int replicationFactor,
            FeatureLevel level,
            StoredPartition objects,
            long earliestOffset,
            Clock clock)
            throws IOException {
        PartitionRestore.Result result = new PartitionRestore(objects, folder, clock).run(mayHold(id), earliestOffset);
        ReplicaFile before = read().orElse(ReplicaFile.getDefaultInstance());
        write(before.toBuilder()
                .setFeatureLevel(Math.max(before.getFeatureLevel(), level.storedField()))
                .setClusterId(clusterId)
                .setTopicId(id.topicId())
                .setReplicationFactor(replicationFactor)
                .build());
        return result;
    }

    ReplicaFile write(ReplicaFile content) throws IOException {
        ChecksummedFile envelope = content.getFeatureLevel() == 0 ? FIRST_ENVELOPE : ENVELOPE;
        files.replace(file, envelope.wrap(content.toByteArray()));
        return content;
    }

    /**
     * Deletes the folder if the metadata says that its topic was deleted or that its partition has moved, and returns
     * whether it is gone. Metadata that merely lacks the topic is no reason.
     */
    boolean discardIfObsolete(ClusterMetadata metadata) throws IOException {
        Optional<ReplicaFile> stored = read();
        boolean isObsolete = isOurs(stored)
                && (wasDeleted(stored.get(), metadata)
                        || metadata.partition(new PartitionId(
                                        folder.topic(), stored.get().getTopicId(), folder.partition()))
                                .isPresent());
        if (isObsolete || files.exists(discarded)) {
            discard();
        } else if (files.list(folder.path()).stream().allMatch("replica.tmp"::equals)) {
            files.delete(folder.path().resolve("replica.tmp"));
            files.delete(folder.path());
        }
        return !files.exists(folder.path());
    }

    private boolean isOurs(Optional<ReplicaFile> stored) {
        return stored.isPresent() && stored.get().getClusterId().equals(clusterId);
    }

    private boolean wasDeleted(ReplicaFile stored, ClusterMetadata metadata) {
        Tombstone tombstone = metadata.tombstones().get(folder.topic());
        return tombstone != null
                && (tombstone.getId() >= stored.getTopicId()
                        || tombstone.getEarlierIdsList().contains(stored.getTopicId()));
    }

    private void discard() throws IOException {
        if (files.exists(file)) {
            files.rename(file, discarded);
        }
        folder.sync();
        for (String name : files.list(folder.path())) {
            if (!folder.path().resolve(name).equals(discarded)) {
                files.delete(folder.path().resolve(name));
            }
        }
        folder.sync();
        files.delete(discarded);
        folder.sync();
        files.delete(folder.path());
    }

    Optional<ReplicaFile> read() throws IOException {
        Optional<ByteBuffer> content = ENVELOPE.read(files, file);
        return content.isEmpty() ? Optional.empty() : Optional.of(ReplicaFile.parseFrom(content.get()));
    }
}
