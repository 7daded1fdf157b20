package dev.sq.internal.cluster.joining;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.cluster.base.Ballast;
import dev.sq.internal.cluster.base.LevelTooLow;
import dev.sq.internal.cluster.base.NodeSettings;
import dev.sq.internal.cluster.consensus.ConsensusLog;
import dev.sq.internal.cluster.proto.Member;
import dev.sq.internal.cluster.proto.NodeFile;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.io.Clock;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.Stalls;
import dev.sq.internal.storage.segment.ChecksummedFile;
import dev.sq.internal.storage.segment.DataLossException;
import dev.sq.internal.storage.segment.PartitionFolder;
import java.io.Closeable;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/** The lock on a data folder, and the node's own files in it. Their names begin with {@code @}, as no topic's can. */
public final class DataFolder {
    private static final System.Logger LOG = System.getLogger(DataFolder.class.getName());
    private static final ChecksummedFile ENVELOPE = new ChecksummedFile("SQND", 1);
    private static final String NODE = "@node";
    private static final String METADATA = "@metadata";
    private static final String LOCK = "@lock";
    private static final String CACHE = "@cache";
    private static final Stalls.Job SAVING = Stalls.Job.ofNode("save-peers");

    private final Io io;
    private final FileSystem files;
    private final NodeSettings settings;
    private final Path root;
    private final PartitionFolder metadata;
    private final Ballast ballast;
    private Optional<Closeable> lock = Optional.empty();
    private NodeFile stored = NodeFile.getDefaultInstance();
    private @Nullable ConsensusLog consensusLog;
    private boolean saving;

    public DataFolder(Io io, NodeSettings settings) {
        this.io = io;
        this.settings = settings;
        files = io.files();
        root = settings.dataFolder();
        metadata = PartitionFolder.in(files, root, METADATA, 0);
        ballast = new Ballast(files, root, cache(), settings.reserveBytes());
    }

    public Ballast ballast() {
        return ballast;
    }

    public Path cache() {
        return root.resolve(CACHE);
    }

    /** Locks the folder and gives the node's file. Its incarnation is 0 if the node has yet to join. */
    public Promise<NodeFile> open() {
        long freshDiskId = io.random().nextLong();
        return io.writes().call(() -> {
            try {
                files.createFolders(root);
                lock = files.tryLock(root.resolve(LOCK));
            } catch (IOException e) {
                throw new IOException("cannot use the data folder " + root + ": " + e.getMessage(), e);
            }
            if (lock.isEmpty()) {
                throw inUse(root);
            }
            stored = load(freshDiskId);
            return stored;
        });
    }

    /** Keeps any node out of a data folder that is being restored. Blocks. */
    public static Closeable lock(FileSystem files, Path root) throws IOException {
        return files.tryLock(root.resolve(LOCK)).orElseThrow(() -> inUse(root));
    }

    /** Returns the metadata that a locked folder's node last had, which is empty if it is lost. Blocks. */
    public static ClusterMetadata lastKnownMetadata(FileSystem files, Path root, Clock clock) throws IOException {
        PartitionFolder folder = PartitionFolder.in(files, root, METADATA, 0);
        try {
            return files.exists(folder.path())
                    ? ConsensusLog.open(
                                    folder, clock, new Ballast(files, root, root.resolve(CACHE), OptionalLong.empty()))
                            .replay()
                    : ClusterMetadata.EMPTY;
        } catch (ChecksummedFile.NewerFormat notLost) {
            throw notLost;
        } catch (IOException lost) {
            return ClusterMetadata.EMPTY;
        }
    }

    /** Renames what makes a locked folder a member, so that it can found a cluster. Blocks. */
    public static void setMetadataAside(FileSystem files, Path root, String suffix) throws IOException {
        for (String name : List.of(NODE, METADATA)) {
            if (files.exists(root.resolve(name))) {
                files.rename(root.resolve(name), root.resolve(name + suffix));
            }
        }
    }

    private static IOException inUse(Path root) {
        return new IOException("the data folder " + root + " is in use by another SQ process");
    }

    private NodeFile load(long freshDiskId) throws IOException {
        Member fresh = Member.newBuilder()
                .setId(settings.nodeId())
                .setDiskId(freshDiskId)
                .build();
        Optional<ByteBuffer> content = ENVELOPE.read(files, nodeFile());
        if (content.isEmpty()) {
            boolean wasMember = files.exists(nodeFile()) || files.exists(metadata.path());
            if (wasMember && settings.seeds().stream().allMatch(settings.address()::equals)) {
                throw unusable(nodeFile() + " is missing or damaged");
            }
            return write(
                    NodeFile.newBuilder().setSelf(fresh).setWasMember(wasMember).build());
        }
        NodeFile file = NodeFile.parseFrom(content.get());
        if (file.getSelf().getIncarnation() == 0) {
            return write(file.toBuilder()
                    .setSelf(file.getSelf().toBuilder().setId(settings.nodeId()))
                    .build());
        }
        if (!file.getSelf().getId().equals(settings.nodeId())) {
            throw new IOException("the data folder %s belongs to the node %s, not %s; set SQ_NODE_ID=%s"
                    .formatted(
                            root,
                            file.getSelf().getId(),
                            settings.nodeId(),
                            file.getSelf().getId()));
        }
        // The last process may have been killed before it made these names durable.
        files.syncFolder(root);
        try {
            consensusLog = readConsensusLog();
            return file;
        } catch (DataLossException lost) {
            if (file.getPeersCount() == 0) {
                throw unusable(String.valueOf(lost.getMessage()));
            }
            // It has forgotten its votes, so it must not vote again as the same member.
            LOG.log(Level.ERROR, lost.getMessage() + "; joining the cluster again to get the metadata from the others");
            return write(file.toBuilder()
                    .setSelf(fresh)
                    .setWasMember(true)
                    .clearFounding()
                    .build());
        }
    }

    private IOException unusable(String problem) {
        return new DataLossException(problem
                + ". No topic has been touched; if this is the only node, sq restore --from-folders brings them back");
    }

    /** Makes the node a member. Whatever metadata an earlier membership left is dropped first. */
    Promise<NodeFile> join(NodeFile identity) {
        return io.writes().call(() -> {
            for (String name : files.list(metadata.path())) {
                files.delete(metadata.path().resolve(name));
            }
            files.createFolders(metadata.path());
            metadata.sync();
            files.syncFolder(requireNonNull(metadata.path().getParent()));
            ConsensusLog.create(metadata, io.clock(), identity.hasFounding());
            stored = write(identity);
            return stored;
        });
    }

    public Promise<ConsensusLog> openConsensusLog() {
        return io.writes().call(() -> {
            ConsensusLog log = consensusLog == null ? readConsensusLog() : consensusLog;
            log.refillBallast();
            return log;
        });
    }

    /** Stores where the other nodes are, if that has changed. A failed attempt is made again at the next call. */
    public void rememberPeers(Collection<Member> peers, Stalls stalls) {
        if (!saving && lock.isPresent() && !stored.getPeersList().equals(List.copyOf(peers))) {
            saving = true;
            NodeFile updated =
                    stored.toBuilder().clearPeers().addAllPeers(peers).build();
            Promise<NodeFile> written = io.writes().call(() -> write(updated));
            written.whenDone(() -> saving = false);
            written.onResult(
                    file -> {
                        stored = file;
                        stalls.cleared(SAVING);
                    },
                    failure -> stalls.failed(SAVING, String.valueOf(failure.getMessage())));
        }
    }

    public Promise<Done> close() {
        Optional<Closeable> held = lock;
        lock = Optional.empty();
        return held.map(release -> io.writes().run(release::close)).orElseGet(Promise::done);
    }

    private ConsensusLog readConsensusLog() throws IOException {
        ConsensusLog log = ConsensusLog.open(metadata, io.clock(), ballast);
        if (!log.canBeUsedAt(settings.featureLevel())) {
            throw new IOException(LevelTooLow.ofThisNode(settings.featureLevel(), log.markedLevel()));
        }
        return log;
    }

    private NodeFile write(NodeFile file) throws IOException {
        return ballast.spendOn(() -> {
            files.replace(nodeFile(), ENVELOPE.wrap(file.toByteArray()));
            return file;
        });
    }

    private Path nodeFile() {
        return root.resolve(NODE);
    }
}
