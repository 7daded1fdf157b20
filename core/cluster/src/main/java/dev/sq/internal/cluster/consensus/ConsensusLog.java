package dev.sq.internal.cluster.consensus;

import static dev.sq.internal.cluster.consensus.LogCodec.MODELS;
import static java.util.Objects.requireNonNull;

import dev.sq.internal.cluster.base.Ballast;
import dev.sq.internal.cluster.proto.ConsensusEntry;
import dev.sq.internal.cluster.proto.ConsensusSnapshot;
import dev.sq.internal.cluster.proto.ConsensusTerm;
import dev.sq.internal.cluster.proto.MetadataRecord;
import dev.sq.internal.cluster.proto.MetadataSnapshot;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.cluster.state.MetadataMachine;
import dev.sq.internal.io.Clock;
import dev.sq.internal.io.Done;
import dev.sq.internal.protocol.FeatureLevel;
import dev.sq.internal.storage.log.Journal;
import dev.sq.internal.storage.segment.ChecksummedFile;
import dev.sq.internal.storage.segment.DataLossException;
import dev.sq.internal.storage.segment.PartitionFolder;
import io.microraft.model.log.LogEntry;
import io.microraft.model.log.RaftGroupMembersView;
import io.microraft.model.log.SnapshotChunk;
import io.microraft.model.log.SnapshotEntry;
import io.microraft.model.persistence.RaftEndpointPersistentState;
import io.microraft.model.persistence.RaftTermPersistentState;
import io.microraft.persistence.RaftStore;
import io.microraft.persistence.RestoredRaftState;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** MicroRaft's durable state, as {@link MetadataRecord}s in a journal. Blocking code. */
public final class ConsensusLog implements RaftStore {
    /** However much the entries add up to, the limits on the registry and on partitions keep the metadata below this. */
    private static final long MOST_GROWTH_BYTES = 12 * 1024 * 1024;

    private final Journal journal;
    private final Ballast ballast;
    private final List<MetadataRecord> unflushed = new ArrayList<>();
    private final NavigableMap<Long, ConsensusEntry> entries = new TreeMap<>();
    private boolean voting;
    private ConsensusTerm term = ConsensusTerm.getDefaultInstance();
    private @Nullable ConsensusSnapshot snapshot;
    private boolean hasNewSnapshot;

    /** The highest that any entry or snapshot has named, whether or not it came to be committed. */
    private FeatureLevel markedLevel = FeatureLevel.ONE;

    /** The size of the entries that have been added since the snapshot, or were kept beyond it. */
    private long entryBytes;

    private @Nullable IOException failure;

    private ConsensusLog(Journal journal, Ballast ballast) {
        this.journal = journal;
        this.ballast = ballast;
    }

    /** Writes the first record, so that an empty journal always means a lost one. */
    public static void create(PartitionFolder folder, Clock clock, boolean voting) throws IOException {
        Journal.open(folder, clock)
                .append(List.of(
                        MetadataRecord.newBuilder().setVoting(voting).build().toByteArray()));
    }

    /**
     * Reads the log, or throws {@link DataLossException} if any of it is lost.
     *
     * @param ballast spent when the disk is full, since only the metadata can delete a topic and so make room
     */
    public static ConsensusLog open(PartitionFolder folder, Clock clock, Ballast ballast) throws IOException {
        ConsensusLog log = new ConsensusLog(Journal.open(folder, clock), ballast);
        List<ByteBuffer> records = log.journal.readAll();
        if (records.isEmpty()) {
            throw new DataLossException(folder.path() + " is missing or empty");
        }
        for (ByteBuffer record : records) {
            log.apply(MetadataRecord.parseFrom(record));
        }
        return log;
    }

    /** Applies every entry, committed or not, for a node that has no majority left to say which are. */
    public ClusterMetadata replay() {
        MetadataMachine machine = new MetadataMachine();
        if (snapshot != null) {
            machine.install(snapshot.getMetadata());
        }
        entries.forEach((index, entry) -> machine.apply(index, entry.getCommand()));
        return machine.metadata();
    }

    public FeatureLevel markedLevel() {
        return markedLevel;
    }

    /** Whether a node that runs at {@code level} may take part with this log. */
    public boolean canBeUsedAt(FeatureLevel level) {
        // A raise can have been refused, which only applying it shows. This version cannot apply a later one's
        // commands.
        return level.isAtLeast(markedLevel)
                || (FeatureLevel.HIGHEST.isAtLeast(markedLevel) && level.isAtLeast(replay().featureLevel()));
    }

    RestoredRaftState restore(Endpoint self, Endpoint founder) {
        SnapshotEntry snapshotEntry = snapshot == null
                ? null
                : MODELS.createSnapshotEntryBuilder()
                        .setIndex(snapshot.getIndex())
                        .setTerm(snapshot.getTerm())
                        .setGroupMembersView(LogCodec.decode(snapshot.getGroup()))
                        .setSnapshotChunks(List.of(LogCodec.chunk(
                                snapshot.getIndex(), snapshot.getTerm(), snapshot.getGroup(), snapshot.getMetadata())))
                        .build();
        return new RestoredRaftState(
                MODELS.createRaftEndpointPersistentStateBuilder()
                        .setLocalEndpoint(self)
                        .setVoting(votes(self, founder))
                        .build(),
                LogCodec.decode(LogCodec.group(0, List.of(founder), List.of(founder))),
                MODELS.createRaftTermPersistentStateBuilder()
                        .setTerm(term.getTerm())
                        .setVotedFor(term.hasVotedFor() ? Endpoint.of(term.getVotedFor()) : null)
                        .build(),
                snapshotEntry,
                entries.values().stream().map(LogCodec::decode).toList());
    }

    /**
     * MicroRaft stores a snapshot and the role that follows from it in two steps, and cannot start from a role that
     * disagrees with the snapshot, which a crash between the two would leave.
     */
    private boolean votes(Endpoint self, Endpoint founder) {
        return snapshot == null
                ? voting
                : snapshot.getGroup().getVotersList().contains(Endpoint.encode(self))
                        || (voting && !self.equals(founder));
    }

    private void apply(MetadataRecord record) throws IOException {
        switch (record.getRecordCase()) {
            case RESTART -> entries.clear();
            case VOTING -> voting = record.getVoting();
            case TERM -> term = record.getTerm();
            case ENTRY -> {
                entries.tailMap(record.getEntry().getIndex()).clear();
                entries.put(record.getEntry().getIndex(), record.getEntry());
                entryBytes += record.getEntry().getSerializedSize();
            }
            case TRUNCATE_FROM -> entries.tailMap(record.getTruncateFrom()).clear();
            case SNAPSHOT -> {
                snapshot = record.getSnapshot();
                ConsensusEntry covered = entries.get(snapshot.getIndex());
                // Entries beyond a snapshot that disagrees with the log are from a leader that lost.
                boolean agrees = covered != null && covered.getTerm() == snapshot.getTerm();
                entries.headMap(agrees ? snapshot.getIndex() : Long.MAX_VALUE, true)
                        .clear();
                entryBytes = entries.values().stream()
                        .mapToLong(ConsensusEntry::getSerializedSize)
                        .sum();
            }
            case FEATURE_LEVEL -> markedLevel = FeatureLevel.ofField(record.getFeatureLevel());
            case RECORD_NOT_SET -> throw new ChecksummedFile.NewerFormat("the metadata");
        }
    }

    private void add(MetadataRecord.Builder record) throws IOException {
        unflushed.add(record.build());
        apply(unflushed.getLast());
    }

    private void markLevel(int field) throws IOException {
        if (field > markedLevel.number()) {
            add(MetadataRecord.newBuilder().setFeatureLevel(field));
        }
    }

    @Override
    public void persistAndFlushLocalEndpoint(RaftEndpointPersistentState state) throws IOException {
        if (state.isVoting() != voting) {
            add(MetadataRecord.newBuilder().setVoting(state.isVoting()));
            flush();
        }
    }

    @Override
    public void persistAndFlushInitialGroupMembers(RaftGroupMembersView members) {
        // Always the founder alone, whom the node's own file names.
    }

    @Override
    public void persistAndFlushTerm(RaftTermPersistentState state) throws IOException {
        ConsensusTerm.Builder next = ConsensusTerm.newBuilder().setTerm(state.getTerm());
        if (state.getVotedFor() != null) {
            next.setVotedFor(Endpoint.encode(state.getVotedFor()));
        }
        add(MetadataRecord.newBuilder().setTerm(next));
        flush();
    }

    @Override
    public void persistLogEntries(List<LogEntry> added) throws IOException {
        for (LogEntry entry : added) {
            ConsensusEntry encoded = LogCodec.encode(entry);
            markLevel(encoded.getCommand().getFound().getFeatureLevel());
            markLevel(encoded.getCommand().getRaiseLevel().getFeatureLevel());
            add(MetadataRecord.newBuilder().setEntry(encoded));
        }
    }

    @Override
    public void persistSnapshotChunk(SnapshotChunk chunk) throws IOException {
        markLevel(((MetadataSnapshot) chunk.getOperation()).getFeatureLevel());
        add(MetadataRecord.newBuilder()
                .setSnapshot(ConsensusSnapshot.newBuilder()
                        .setIndex(chunk.getIndex())
                        .setTerm(chunk.getTerm())
                        .setGroup(LogCodec.encode(chunk.getGroupMembersView()))
                        .setMetadata((MetadataSnapshot) chunk.getOperation())));
        hasNewSnapshot = true;
    }

    @Override
    public void truncateLogEntriesFrom(long index) throws IOException {
        add(MetadataRecord.newBuilder().setTruncateFrom(index));
    }

    @Override
    public void truncateLogEntriesUntil(long index) {
        // The snapshot has dropped them already.
    }

    @Override
    public void deleteSnapshotChunks(long index, int count) {
        // Only asked of a snapshot that is partly here, which one of a single chunk never is.
    }

    @Override
    public void flush() throws IOException {
        try {
            ballast.spendOn(() -> {
                write();
                return Done.DONE;
            });
            refillBallast();
        } catch (IOException e) {
            failure = e;
            throw e;
        }
    }

    /** A snapshot is written before the log that it replaces is dropped, and MicroRaft cannot be told to put one off. */
    public void refillBallast() {
        ballast.refill((snapshot == null ? 0 : snapshot.getSerializedSize()) + Math.min(entryBytes, MOST_GROWTH_BYTES));
    }

    private void write() throws IOException {
        if (hasNewSnapshot) {
            journal.replace(encode(wholeState()));
        } else if (!unflushed.isEmpty()) {
            journal.append(encode(unflushed));
        }
        hasNewSnapshot = false;
        unflushed.clear();
    }

    private List<MetadataRecord> wholeState() {
        List<MetadataRecord> records = new ArrayList<>();
        records.add(MetadataRecord.newBuilder().setRestart(true).build());
        if (!markedLevel.equals(FeatureLevel.ONE)) {
            records.add(MetadataRecord.newBuilder()
                    .setFeatureLevel(markedLevel.number())
                    .build());
        }
        records.add(MetadataRecord.newBuilder().setVoting(voting).build());
        records.add(MetadataRecord.newBuilder().setTerm(term).build());
        records.add(MetadataRecord.newBuilder()
                .setSnapshot(requireNonNull(snapshot))
                .build());
        entries.values()
                .forEach(entry ->
                        records.add(MetadataRecord.newBuilder().setEntry(entry).build()));
        return records;
    }

    private static List<byte[]> encode(List<MetadataRecord> records) {
        return records.stream().map(MetadataRecord::toByteArray).toList();
    }

    void flushCheckpoint() {
        try {
            journal.flushCheckpoint();
        } catch (IOException triedAgainLater) {
            // An older checkpoint only claims less.
        }
    }

    /** Why the log could not be written, which MicroRaft does not pass on. */
    Optional<IOException> failure() {
        return Optional.ofNullable(failure);
    }
}
