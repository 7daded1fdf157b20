package dev.sq.internal.storage.log;

import dev.sq.internal.io.Clock;
import dev.sq.internal.io.DiskFullException;
import dev.sq.internal.io.Jobs;
import dev.sq.internal.io.KeptFiles;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.commit.CommitLog;
import dev.sq.internal.storage.commit.SegmentWrite;
import dev.sq.internal.storage.commit.Ticket;
import dev.sq.internal.storage.segment.Checkpoint;
import dev.sq.internal.storage.segment.Damage;
import dev.sq.internal.storage.segment.PartitionFolder;
import dev.sq.internal.storage.segment.Segment;
import dev.sq.internal.storage.segment.SegmentCatalog;
import dev.sq.internal.storage.segment.SegmentHeader;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Optional;

/** Makes the everyday changes to a log's files. Only one job at a time may use it. */
final class LogWriter {
    private static final long CHECKPOINT_SYNC_MILLIS = 5000;

    private final PartitionFolder folder;
    private final LogSettings settings;
    private final Clock clock;
    private final SegmentCatalog local;
    private final SegmentCatalog shipped;
    private final ProducerTable producers;
    private final LogReader reader;
    private final KeptFiles files;
    private final KeptFiles.Handle checkpointFile;
    private ActiveSegment active;
    private long startOffset;
    private long localStartOffset;
    private Optional<Segment> oldestLocal = Optional.empty();
    private Optional<Segment> oldestShipped = Optional.empty();
    private Optional<Segment> nextToShip = Optional.empty();
    private boolean checkpointExists;
    private long checkpointDueMillis = Long.MAX_VALUE;

    /** Where the last append that went through the commit log ended. */
    private long sharedEndOffset;

    /** What lies before this is synced in the segments, and a synced checkpoint or a later segment shows that. */
    private long provenOffset;

    /** Once the next segment may exist, nothing more can go into this one, even if the rotation fails. */
    private boolean rotating;

    LogWriter(
            PartitionFolder folder,
            LogSettings settings,
            Clock clock,
            Checkpoint checkpoint,
            SegmentCatalog local,
            SegmentCatalog shipped,
            ProducerTable producers,
            ActiveSegment active,
            KeptFiles files)
            throws IOException {
        this.folder = folder;
        this.settings = settings;
        this.clock = clock;
        this.local = local;
        this.shipped = shipped;
        this.producers = producers;
        this.active = active;
        this.files = files;
        checkpointFile = files.handle(folder.checkpoint());
        reader = new LogReader(folder, settings, local, shipped);
        startOffset = checkpoint.startOffset();
        localStartOffset = checkpoint.localStartOffset();
        if (!active.isEmpty()) {
            checkpointDueMillis = clock.monotonicMillis() + CHECKPOINT_SYNC_MILLIS;
        }
        findEdges();
    }

    /** Appends records of one format. If the active segment has another, they begin a new one. */
    void append(List<Records> group) throws IOException {
        SegmentFormat format = group.getFirst().format();
        if (hasSharedAppends()) {
            // A failure ends the ticket, and with it the commit log's proof of them.
            syncCheckpointSoon();
        }
        if (isClosedTo(format)) {
            rotate(format);
        }
        if (!checkpointExists) {
            syncCheckpoint();
        }
        long now = clock.wallMillis();
        active.append(group, now, unit -> producers.add(unit, now));
        syncCheckpointSoon();
        try {
            ByteBuffer checkpoint =
                    active.checkpoint(startOffset, localStartOffset).encode();
            checkpointFile.use(file -> file.write(0, checkpoint));
        } catch (IOException retriedByMaintenance) {
            // The records are durable, and an older checkpoint only claims less.
            checkpointDueMillis = 0;
        }
    }

    private void syncCheckpointSoon() {
        checkpointDueMillis = Math.min(checkpointDueMillis, clock.monotonicMillis() + CHECKPOINT_SYNC_MILLIS);
    }

    boolean mayHaveTicket() {
        return active.ticket().mayExist();
    }

    /** Whether {@link #shared} can take records of this format. */
    boolean canShare(SegmentFormat format) {
        return fitsActiveSegment(format) && checkpointExists && active.takesUnsynced(format);
    }

    /** Whether it could after {@link #prepareToShare}. */
    boolean needsPreparing(SegmentFormat format) {
        return fitsActiveSegment(format) && !canShare(format);
    }

    /** A segment that is merely old will do, since thousands grow old at once, and maintenance closes those a few at a time. */
    private boolean fitsActiveSegment(SegmentFormat format) {
        return !rotating
                && active.end().position() < settings.segmentBytes()
                && active.damage().isEmpty()
                && active.accepts(format);
    }

    /** Makes the files that a first append needs. They share one sync of the folder, as thousands of logs may start at once. */
    void prepareToShare(SegmentFormat format, Ticket fresh) throws IOException {
        if (!fitsActiveSegment(format)) {
            return;
        }
        if (!checkpointExists) {
            active.checkpoint(startOffset, localStartOffset).write(folder, true);
        }
        active.prepareToShare(format, fresh);
        checkpointExists = true;
    }

    /** Returns an append for the commit log, which has the writer until it answers. If it refuses, use {@link #append}. */
    CommitLog.Append shared(List<Records> group) {
        return new CommitLog.Append() {
            @Override
            public SegmentWrite write() throws IOException {
                return active.writeUnsynced(group);
            }

            @Override
            public void committed() {
                long now = clock.wallMillis();
                active.acknowledge(group, now, unit -> producers.add(unit, now));
                sharedEndOffset = active.end().offset();
            }
        };
    }

    /**
     * Returns a job that syncs what has gone through the commit log so far, if anything has. Shared appends may run beside
     * that job, but nothing else. If it fails, {@link #syncShared} must follow.
     */
    Optional<Jobs.Action> syncBesideAppends() {
        if (!hasSharedAppends()) {
            return Optional.empty();
        }
        SegmentFile file = active.file();
        Checkpoint checkpoint = active.checkpoint(startOffset, localStartOffset);
        return Optional.of(() -> {
            file.syncUpTo(checkpoint.synced().position());
            checkpoint.write(folder, true);
            provenOffset = checkpoint.synced().offset();
        });
    }

    /** Makes the segment and the checkpoint durable, if the commit log has anything that they lack. */
    void syncShared() throws IOException {
        if (hasSharedAppends()) {
            syncCheckpoint();
        }
    }

    /** Pages that the disk could not take may leave the cache before any sync reports it. The commit log still has them. */
    void mendFromCommitLog(Damage found) {
        if (found.segmentBase() == active.baseOffset() && active.file().distrust(found.position())) {
            try {
                syncShared();
            } catch (IOException triedAgainByTheCommitLog) {
                // The bytes are written before the sync, so they can be read meanwhile.
            }
        }
    }

    /**
     * Leaves files that are complete without the commit log, that no replay will touch, and that are not open. This comes
     * before anything that rewrites them, and before another writer takes over.
     */
    void letGo() throws IOException {
        try {
            if (mayHaveTicket() || hasSharedAppends()) {
                active.sync();
                syncShared();
                active.ticket().giveUp();
            }
        } finally {
            closeFiles();
        }
    }

    private boolean hasSharedAppends() {
        return sharedEndOffset > provenOffset;
    }

    private void closeFiles() throws IOException {
        active.file().close();
        checkpointFile.close();
    }

    /** How many bytes of a format can be appended before the segment is full. */
    long roomBytes(SegmentFormat format) {
        return settings.segmentBytes()
                - (isClosedTo(format) ? SegmentHeader.BYTES : active.end().position());
    }

    boolean needsMaintenance() {
        return isRotationDue() || needsMaintenanceBesidesRotation();
    }

    /** Whether nothing will fall due soon, but for the closing of the segment. */
    boolean isSettled() {
        return checkpointDueMillis == Long.MAX_VALUE;
    }

    boolean needsMaintenanceBesidesRotation() {
        return clock.monotonicMillis() >= checkpointDueMillis || producers.holdsExpired(clock.wallMillis());
    }

    void maintain(boolean hasRoomToRotate) throws IOException {
        producers.forgetIdle(clock.wallMillis());
        flushCheckpoint();
        if (isRotationDue()) {
            if (!hasRoomToRotate) {
                throw noRoomToRotate();
            }
            rotate();
        }
    }

    static DiskFullException noRoomToRotate() {
        return new DiskFullException("the disk is too full to close a segment; free some space, or delete a topic");
    }

    void flushCheckpoint() throws IOException {
        if (checkpointDueMillis != Long.MAX_VALUE) {
            syncCheckpoint();
        }
    }

    /** Closes the active segment, unless it is empty, and starts the next. */
    void rotate() throws IOException {
        rotate(active.format());
    }

    private void rotate(SegmentFormat nextFormat) throws IOException {
        if (active.isEmpty()) {
            return;
        }
        rotating = true;
        active.sync();
        active.file().close();
        Segment closed = active.describe(0, clock.wallMillis());
        active.index().write(folder, closed);
        producers.forgetIdle(clock.wallMillis());
        folder.files().writeSynced(folder.producers(closed.endOffset()), producers.encode());
        ActiveSegment next = active.next(nextFormat, settings, files);
        next.prepare();
        local.append(closed);
        active = next;
        provenOffset = closed.endOffset();
        rotating = false;
        findEdges();
    }

    /** Moves the start of the log forward, and deletes the local segments that lie wholly before it. */
    void deleteBefore(long offset) throws IOException {
        long newStart = Math.clamp(offset, startOffset, active.end().offset());
        moveStart(newStart, newStart);
        shipped.compactBefore(newStart);
    }

    /** Deletes the local segments that lie wholly before {@code offset}, as far as they have been shipped. */
    void trimBefore(long offset) throws IOException {
        moveStart(startOffset, Math.min(offset, shippedEndOffset()));
    }

    void recordShipped(Segment object, long after) throws IOException {
        if (shippedEndOffset() < after) {
            throw new IOException(folder.shippedCatalog() + " is being rebuilt");
        }
        if (object.endOffset() > shippedEndOffset()) {
            shipped.append(object);
            findEdges();
        }
    }

    private void moveStart(long newStart, long keptLocally) throws IOException {
        long oldLocalStart = localStartOffset;
        long newLocalStart = Math.max(
                oldLocalStart,
                local.firstEndingAfter(keptLocally).map(Segment::baseOffset).orElse(active.baseOffset()));
        if (newLocalStart > Math.max(keptLocally, oldLocalStart)) {
            throw new SegmentCatalog.Damaged(folder.localCatalog());
        }
        Optional<ProducerTable> atNewStart = Optional.empty();
        if (newLocalStart > oldLocalStart) {
            atNewStart = ProducerTable.read(folder, newLocalStart, settings.producers());
            if (atNewStart.isEmpty()) {
                // Rebuilding the catalog writes that file again, from segments that are about to go.
                throw new SegmentCatalog.Damaged(folder.localCatalog());
            }
        }
        // Nothing is deleted until the new start is durable, so a missing file always means damage.
        writeCheckpoint(newStart, newLocalStart);
        startOffset = newStart;
        localStartOffset = newLocalStart;
        findEdges();
        for (long base = oldLocalStart; base < newLocalStart; ) {
            folder.deleteSegment(base);
            base = local.firstEndingAfter(base).map(Segment::endOffset).orElse(newLocalStart);
        }
        local.compactBefore(newLocalStart);
        if (atNewStart.isPresent()) {
            keepSpare(atNewStart.get());
        }
    }

    private void keepSpare(ProducerTable atLocalStart) throws IOException {
        try {
            folder.files().writeSynced(folder.spareProducers(localStartOffset), atLocalStart.encode());
            folder.sync();
        } catch (DiskFullException full) {
            // Retention must succeed on a full disk, and the first copy was intact a moment ago.
            folder.files().delete(folder.spareProducers(localStartOffset));
        }
    }

    private void syncCheckpoint() throws IOException {
        writeCheckpoint(startOffset, localStartOffset);
    }

    private void writeCheckpoint(long start, long localStart) throws IOException {
        active.file().syncUpTo(active.end().position());
        closeFiles();
        active.checkpoint(start, localStart).write(folder, true);
        provenOffset = active.end().offset();
        if (!checkpointExists) {
            folder.sync();
            checkpointExists = true;
        }
        checkpointDueMillis = Long.MAX_VALUE;
    }

    /** A damaged segment stays open for repair until an append shows that none is coming. */
    private boolean isRotationDue() {
        return rotating || (active.damage().isEmpty() && active.isDue(settings, clock.wallMillis()));
    }

    private boolean isClosedTo(SegmentFormat format) {
        return isRotationDue() || !active.damage().isEmpty() || !active.accepts(format);
    }

    private void findEdges() throws IOException {
        oldestLocal = local.firstEndingAfter(localStartOffset);
        oldestShipped = shipped.firstEndingAfter(startOffset);
        nextToShip = local.firstEndingAfter(Math.max(shippedEndOffset(), localStartOffset));
    }

    private long shippedEndOffset() {
        return Math.max(startOffset, shipped.last().map(Segment::endOffset).orElse(0L));
    }

    LogView view() {
        Segment open = active.describe(local.last().map(Segment::bytesThrough).orElse(0L), 0);
        long shippedBytes = oldestShipped
                .map(first -> shipped.last().orElse(first).bytesThrough() - first.bytesBefore())
                .orElse(0L);
        long unshippedBytes = (open.isEmpty() ? open.bytesBefore() : open.bytesThrough())
                - nextToShip.orElse(open).bytesBefore();
        return new LogView(
                startOffset,
                localStartOffset,
                shippedEndOffset(),
                open,
                active.format(),
                active.index().snapshot(),
                active.lastWrite(),
                oldestLocal,
                oldestShipped,
                nextToShip,
                shippedBytes + unshippedBytes,
                !active.damage().isEmpty(),
                producers.chargedBytes());
    }

    List<Damage> damage() {
        return active.damage();
    }

    ProducerTable producers() {
        return producers;
    }

    SegmentCatalog localCatalog() {
        return local;
    }

    LogReader reader() {
        return reader;
    }
}
