package dev.sq.internal.storage.log;

import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.OpenFile;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.segment.Checkpoint;
import dev.sq.internal.storage.segment.Damage;
import dev.sq.internal.storage.segment.PartitionFolder;
import dev.sq.internal.storage.segment.Place;
import dev.sq.internal.storage.segment.Segment;
import dev.sq.internal.storage.segment.SegmentCatalog;
import dev.sq.internal.storage.segment.SegmentHeader;
import dev.sq.internal.storage.segment.SegmentSource;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.NavigableSet;
import java.util.Optional;
import java.util.TreeSet;

/**
 * The rare changes that rewrite a log's past. Each leaves files that recovery accepts wherever it is cut short, and the
 * log is recovered again afterwards.
 */
public final class LogSurgery {
    private LogSurgery() {}

    /**
     * Makes the local log empty, to go on at {@code localStartOffset}. It must hold no record at or after that.
     *
     * @param producers the producers' state at that offset, as stored
     */
    public static void restartAt(PartitionFolder folder, long startOffset, long localStartOffset, ByteBuffer producers)
            throws IOException {
        folder.files().writeSynced(folder.producers(localStartOffset), producers.duplicate());
        folder.files().writeSynced(folder.spareProducers(localStartOffset), producers.duplicate());
        folder.sync();
        Checkpoint.empty(startOffset, localStartOffset).write(folder, true);
        folder.sync();
        folder.deleteSegmentsBefore(localStartOffset);
    }

    /** Drops the records from {@code offset} on. A batch of format 2 that has this offset goes whole. */
    static void truncate(PartitionFolder folder, LogWriter writer, long offset) throws IOException {
        LogView log = writer.view();
        Segment segment = writer.reader().segmentOf(log, offset);
        Place cut = writer.reader().placeOf(log, offset);
        NavigableSet<Long> later = new TreeSet<>();
        folder.listSegments(base -> {
            if (base > segment.baseOffset()) {
                later.add(base);
            }
        });
        long start = Math.min(log.startOffset(), cut.offset());
        new Checkpoint(start, log.localStartOffset(), segment.baseOffset(), cut, segment.closedMillis())
                .write(folder, true);
        writer.localCatalog().truncateAfter(segment.baseOffset());
        // Newest first and durably one by one, so that a crash leaves no gap.
        for (long base : later.descendingSet()) {
            folder.files().delete(folder.segment(base));
            folder.sync();
            folder.deleteSegment(base);
        }
        folder.files().delete(folder.index(segment.baseOffset()));
        folder.sync();
        try (OpenFile file = folder.files().open(folder.segment(segment.baseOffset()), FileSystem.Mode.WRITE)) {
            file.truncate(cut.position());
            file.sync();
        }
    }

    /** Writes a good copy over damaged records. Every copy of a record has the same bytes, so it fits exactly. */
    static void repair(PartitionFolder folder, LogWriter writer, Damage damage, Records copy) throws IOException {
        LogView log = writer.view();
        if (damage.segmentBase() < log.localStartOffset()) {
            return;
        }
        Segment segment = writer.reader().segmentOf(log, damage.firstOffset());
        if (segment.baseOffset() != damage.segmentBase()) {
            // The damage has been found to belong to another segment, where the next read will meet what is left of it.
            return;
        }
        if (damage.firstOffset() > segment.baseOffset()
                && writer.reader().formatOf(log, segment).orElse(copy.format()) != copy.format()) {
            splitOff(folder, log, segment, copy);
        }
        try (OpenFile file = folder.files().open(damage.file(), FileSystem.Mode.WRITE)) {
            file.write(0, folder.header(copy.format()).encode());
            file.write(damage.position(), copy.bytes());
            file.sync();
        }
        folder.files().delete(folder.index(damage.segmentBase()));
        folder.sync();
    }

    /**
     * A segment that was lost together with the catalog looks like damage at the end of the one before it. If it had another
     * format it needs its own file again, and the catalog must be rebuilt, which the exception asks for.
     */
    private static void splitOff(PartitionFolder folder, LogView log, Segment segment, Records copy)
            throws IOException {
        if (segment.baseOffset() == log.active().baseOffset()) {
            throw new IOException("the copy has another format than " + folder.segment(segment.baseOffset()));
        }
        try (OpenFile file = folder.files().open(folder.segment(copy.firstOffset()), FileSystem.Mode.WRITE)) {
            file.write(0, List.of(folder.header(copy.format()).encode(), copy.bytes()));
            file.sync();
        }
        folder.sync();
        throw new SegmentCatalog.Damaged(folder.localCatalog());
    }

    /** Rewrites a segment's header if it is wrong and its format is certain, and returns whether it did. */
    static boolean repairHeader(PartitionFolder folder, LogWriter writer, Segment segment) throws IOException {
        Optional<SegmentFormat> format =
                segment.isEmpty() ? Optional.empty() : writer.reader().formatOf(writer.view(), segment);
        try (SegmentSource source = folder.openSegment(segment.baseOffset())) {
            source.readErrorsAsDamageBefore(SegmentHeader.BYTES);
            return format.isPresent() && repairHeader(folder, source, format.get());
        }
    }

    static boolean repairHeader(PartitionFolder folder, SegmentSource source, SegmentFormat format) throws IOException {
        ByteBuffer header = folder.header(format).encode();
        if (source.size() <= SegmentHeader.BYTES || source.readHeader().equals(header)) {
            return false;
        }
        try (OpenFile file = folder.files().open(source.path(), FileSystem.Mode.WRITE)) {
            file.write(0, header);
            file.sync();
        }
        return true;
    }
}
