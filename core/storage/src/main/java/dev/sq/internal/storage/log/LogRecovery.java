package dev.sq.internal.storage.log;

import dev.sq.internal.io.Clock;
import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.KeptFiles;
import dev.sq.internal.io.OpenFile;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.commit.Replay;
import dev.sq.internal.storage.segment.Checkpoint;
import dev.sq.internal.storage.segment.PartitionFolder;
import dev.sq.internal.storage.segment.Place;
import dev.sq.internal.storage.segment.Segment;
import dev.sq.internal.storage.segment.SegmentCatalog;
import dev.sq.internal.storage.segment.SegmentHeader;
import dev.sq.internal.storage.segment.SegmentScan;
import dev.sq.internal.storage.segment.SegmentSource;
import dev.sq.internal.storage.segment.SparseIndex;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.file.Path;
import java.util.NavigableSet;
import java.util.Optional;
import java.util.TreeSet;

/**
 * Opens a log after a stop of any kind. It reads the active segment and no other, unless the files that describe the
 * closed ones are lost. Recovering from a crash takes no free space.
 */
final class LogRecovery {
    private static final System.Logger LOG = System.getLogger(LogRecovery.class.getName());

    private final PartitionFolder folder;
    private final LogSettings settings;
    private final Clock clock;
    private final KeptFiles files;

    /** For a log that is never closed, and so keeps no file open. */
    LogRecovery(PartitionFolder folder, LogSettings settings, Clock clock) {
        this(folder, settings, clock, KeptFiles.none(folder.files()));
    }

    LogRecovery(PartitionFolder folder, LogSettings settings, Clock clock, KeptFiles files) {
        this.files = files;
        this.folder = folder;
        this.settings = settings;
        this.clock = clock;
    }

    LogWriter open() throws IOException {
        Replay.into(folder, clock);
        try {
            return openWithCatalogs();
        } catch (SegmentCatalog.Damaged damaged) {
            return rebuild(damaged.file());
        }
    }

    /** Opens the log without trusting one of its catalogs. */
    LogWriter rebuild(Path catalog) throws IOException {
        LOG.log(Level.WARNING, catalog + " is damaged; rebuilding it");
        SegmentCatalog.open(folder.files(), catalog).clear();
        return open();
    }

    private LogWriter openWithCatalogs() throws IOException {
        SegmentCatalog local = SegmentCatalog.open(folder.files(), folder.localCatalog());
        SegmentCatalog shipped = SegmentCatalog.open(folder.files(), folder.shippedCatalog());
        Optional<Checkpoint> stored = Checkpoint.read(folder);
        Checkpoint checkpoint = stored.isPresent() ? stored.get() : guessCheckpoint(shipped);

        long base = Math.max(
                checkpoint.localStartOffset(),
                local.last().map(Segment::endOffset).orElse(0L));
        Optional<ProducerTable> saved = ProducerTable.read(folder, base, settings.producers());
        if (saved.isEmpty() && base > checkpoint.localStartOffset()) {
            LOG.log(Level.WARNING, folder.producers(base) + " is missing or damaged; reading all segments again");
            local.clear();
            return openWithCatalogs();
        }
        if (saved.isEmpty()) {
            LOG.log(Level.WARNING, folder.producers(base) + " is missing or damaged; earlier producers are forgotten");
        }
        ProducerTable producers = saved.orElseGet(() -> new ProducerTable(settings.producers()));
        NavigableSet<Long> later = segmentsAfter(base, checkpoint);

        for (long next : later) {
            ActiveSegment segment = scanClosed(base, next, producers, checkpoint);
            if (next == later.last() && segment.damage().isEmpty() && isUnused(next, checkpoint)) {
                // A rotation was cut short. Undoing it needs no space, and it is made again when it is due.
                folder.deleteSegment(next);
                folder.sync();
                return new LogWriter(folder, settings, clock, checkpoint, local, shipped, producers, segment, files);
            }
            segment.damage().forEach(damage -> LOG.log(Level.ERROR, damage.toString()));
            Segment closed = segment.describe(0, clock.wallMillis());
            segment.index().write(folder, closed);
            folder.files().replace(folder.producers(next), producers.encode());
            local.append(closed);
            base = next;
        }
        ActiveSegment active = scanActive(base, stored, producers, checkpoint);
        return new LogWriter(folder, settings, clock, checkpoint, local, shipped, producers, active, files);
    }

    private Checkpoint guessCheckpoint(SegmentCatalog shipped) throws IOException {
        long[] lowest = {Long.MAX_VALUE};
        folder.listSegments(base -> lowest[0] = Math.min(lowest[0], base));
        if (lowest[0] == Long.MAX_VALUE) {
            lowest[0] = Math.max(
                    restartOffset(), shipped.last().map(Segment::endOffset).orElse(0L));
        } else {
            LOG.log(Level.WARNING, folder.checkpoint() + " is missing or damaged; going by the segments");
        }
        // Objects may exist that are not listed here yet, and too late a start would have them deleted as expired.
        long firstShipped =
                shipped.firstEndingAfter(0).map(Segment::baseOffset).orElse(settings.isTiered() ? 0 : Long.MAX_VALUE);
        return Checkpoint.empty(Math.min(firstShipped, lowest[0]), lowest[0]);
    }

    /** A log that went on at a later offset has no segment until its next write, but the producers' file names the offset. */
    private long restartOffset() throws IOException {
        return folder.files().exists(folder.checkpoint())
                ? folder.files().list(folder.path()).stream()
                        .flatMapToLong(name -> PartitionFolder.baseOffsetIn(name).stream())
                        .max()
                        .orElse(0)
                : 0;
    }

    /** Lists the segments after {@code base}, and on the way finishes any deletion that was cut short. */
    private NavigableSet<Long> segmentsAfter(long base, Checkpoint checkpoint) throws IOException {
        NavigableSet<Long> later = new TreeSet<>();
        boolean[] leftovers = {false};
        folder.listSegments(found -> {
            leftovers[0] |= found < checkpoint.localStartOffset();
            if (found > base) {
                later.add(found);
            }
        });
        if (checkpoint.segmentBase() > base) {
            later.add(checkpoint.segmentBase());
        }
        if (leftovers[0]) {
            checkpoint.write(folder, true);
            folder.deleteSegmentsBefore(checkpoint.localStartOffset());
        }
        return later;
    }

    private boolean isUnused(long base, Checkpoint checkpoint) throws IOException {
        try (SegmentSource source = folder.openSegment(base)) {
            return source.size() <= SegmentHeader.BYTES && checkpoint.segmentBase() < base;
        }
    }

    private ActiveSegment scanClosed(long base, long next, ProducerTable producers, Checkpoint checkpoint)
            throws IOException {
        try (SegmentSource source = folder.openSegment(base)) {
            return resume(base, scan(source, Optional.of(new Place(next, source.size())), producers), checkpoint);
        }
    }

    private ActiveSegment scanActive(
            long base, Optional<Checkpoint> stored, ProducerTable producers, Checkpoint checkpoint) throws IOException {
        Place synced = checkpoint.syncedIn(base);
        ActiveSegment active;
        long size;
        try (SegmentSource source = folder.openSegment(base)) {
            size = source.size();
            SegmentScan scan = scan(source, stored.map(_ -> synced), producers);
            if (size > SegmentHeader.BYTES) {
                checkHeader(source, scan.format(), synced.offset() > base);
            }
            active = resume(base, scan, checkpoint);
        }
        Place end = active.end();
        if (size > end.position()) {
            LOG.log(
                    Level.WARNING,
                    "%s ends in an unfinished write; cutting off %d bytes at offset %d"
                            .formatted(folder.segment(base), size - end.position(), end.offset()));
        }
        if (size > end.position() || end.offset() > synced.offset()) {
            settleTail(base, synced.position(), Math.min(size, end.position()));
        }
        // With damage, the checkpoint is the only proof of what was there.
        if (end.offset() > synced.offset() || !active.damage().isEmpty()) {
            active.checkpoint(checkpoint.startOffset(), checkpoint.localStartOffset())
                    .write(folder, true);
        }
        return active;
    }

    private SegmentScan scan(SegmentSource source, Optional<Place> synced, ProducerTable producers) throws IOException {
        long now = clock.wallMillis();
        return SegmentScan.of(
                source, synced, new SparseIndex(settings.indexSpacing()), unit -> producers.add(unit, now));
    }

    private ActiveSegment resume(long base, SegmentScan scan, Checkpoint checkpoint) {
        boolean ageIsKnown = checkpoint.syncedIn(base).offset() > base;
        long firstWriteMillis = ageIsKnown ? checkpoint.firstWriteMillis() : clock.wallMillis();
        return new ActiveSegment(folder, base, scan, firstWriteMillis, files, new HeldTicket(folder));
    }

    /** The path and the records tell all that a header holds, so a wrong one is rewritten, if the file is known to be ours. */
    private void checkHeader(SegmentSource source, Optional<SegmentFormat> format, boolean knownToBeOurs)
            throws IOException {
        if (!knownToBeOurs) {
            SegmentHeader.decode(source.readHeader(), source.path());
        }
        if (format.isPresent() && LogSurgery.repairHeader(folder, source, format.get())) {
            LOG.log(Level.WARNING, "the header of " + source.path() + " was wrong, and has been written again");
        }
    }

    /**
     * Cuts the file at {@code end} and makes the rest durable. What lies beyond the checkpoint is written again first,
     * because after a failed sync it can be in the page cache, marked clean, and nowhere else.
     */
    private void settleTail(long base, long synced, long end) throws IOException {
        try (OpenFile file = folder.files().open(folder.segment(base), FileSystem.Mode.WRITE)) {
            file.truncate(end);
            SegmentFile.writeAgain(file, synced, end);
            file.sync();
        }
    }
}
