package dev.sq.internal.cluster.replica;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.io.FileSystem;
import dev.sq.internal.storage.segment.DataLossException;
import dev.sq.internal.storage.segment.Envelope;
import dev.sq.internal.storage.segment.PartitionFolder;
import dev.sq.internal.wire.PartitionState;
import dev.sq.internal.wire.ReplicaFile;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;

/** Says whose a partition's folder is, so that no topic gets another's files and nothing unknown is deleted. Blocks. */
final class ReplicaFolder {
    private static final System.Logger LOG = System.getLogger(ReplicaFolder.class.getName());
    private static final Envelope ENVELOPE = new Envelope("SQRP", 1);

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

    PartitionFolder folder() {
        return folder;
    }

    /** Makes the folder ready for this partition, and returns its replica file. */
    ReplicaFile claim(PartitionId id, PartitionState partition, String nodeId) throws IOException {
        Optional<ReplicaFile> stored = read();
        boolean isOurs = stored.isPresent() && stored.get().getClusterId().equals(clusterId);
        if (isOurs && stored.get().getTopicId() == id.topicId()) {
            // The last process may have been killed between renaming the file and making that durable.
            folder.sync();
            return stored.get();
        }
        if (isOurs || files.exists(discarded)) {
            discard();
        }
        boolean hasLog =
                files.list(folder.path()).stream().anyMatch(name -> name.endsWith(".wal") || name.equals("checkpoint"));
        boolean isOnlyReplica = partition.getReplicasList().equals(List.of(nodeId));
        if (hasLog && !isOnlyReplica && (stored.isPresent() || !partition.getUsed())) {
            throw new IOException(folder.path() + " holds messages that this cluster did not write; move it away");
        }
        if (!hasLog && isOnlyReplica && partition.getUsed()) {
            throw new DataLossException(
                    folder.path() + " is gone, and it was the only replica; restore it, or delete the topic");
        }
        if (hasLog && isOnlyReplica) {
            LOG.log(Level.INFO, id + " takes over the messages in " + folder.path());
        }
        Path topicFolder = requireNonNull(folder.path().getParent());
        files.createFolder(topicFolder);
        files.createFolder(folder.path());
        files.syncFolder(topicFolder);
        files.syncFolder(requireNonNull(topicFolder.getParent()));
        return write(ReplicaFile.newBuilder()
                .setClusterId(clusterId)
                .setTopicId(id.topicId())
                .setWhole(isOnlyReplica || !partition.getUsed())
                .build());
    }

    ReplicaFile write(ReplicaFile content) throws IOException {
        files.replace(file, ENVELOPE.wrap(content.toByteArray()));
        return content;
    }

    /** Deletes the folder if this cluster made it, and returns whether it is gone. */
    boolean discardIfOurs() throws IOException {
        if (files.exists(discarded)
                || read().filter(stored -> stored.getClusterId().equals(clusterId))
                        .isPresent()) {
            discard();
        } else if (files.list(folder.path()).stream().allMatch("replica.tmp"::equals)) {
            files.delete(folder.path().resolve("replica.tmp"));
            files.delete(folder.path());
        }
        return !files.exists(folder.path());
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

    private Optional<ReplicaFile> read() throws IOException {
        Optional<ByteBuffer> content = ENVELOPE.read(files, file);
        return content.isEmpty() ? Optional.empty() : Optional.of(ReplicaFile.parseFrom(content.get()));
    }
}
