package dev.sq.internal.storage.log;

import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.OpenFile;
import dev.sq.internal.record.Records;
import dev.sq.internal.storage.segment.Checkpoint;
import dev.sq.internal.storage.segment.Damage;
import dev.sq.internal.storage.segment.PartitionFolder;
import dev.sq.internal.storage.segment.Place;
import dev.sq.internal.storage.segment.Segment;
import dev.sq.internal.storage.segment.SegmentHeader;
import dev.sq.internal.storage.segment.SegmentSource;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.NavigableSet;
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

    /** Drops the records from {@code offset} on, which must begin a batch. */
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
        new Checkpoint(log.startOffset(), log.localStartOffset(), segment.baseOffset(), cut, segment.closedMillis())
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
    static void repair(PartitionFolder folder, Damage damage, Records copy) throws IOException {
        try (OpenFile file = folder.files().open(damage.file(), FileSystem.Mode.WRITE)) {
            file.write(0, folder.header().encode());
            file.write(damage.position(), copy.bytes());
            file.sync();
        }
        folder.files().delete(folder.index(damage.segmentBase()));
        folder.sync();
    }

    /** Rewrites a segment's header if it is wrong, and returns whether it was. */
    static boolean repairHeader(PartitionFolder folder, long baseOffset) throws IOException {
        try (SegmentSource source = folder.openSegment(baseOffset)) {
            source.readErrorsAsDamageBefore(SegmentHeader.BYTES);
            if (source.size() <= SegmentHeader.BYTES
                    || source.readHeader().equals(folder.header().encode())) {
                return false;
            }
        }
        try (OpenFile file = folder.files().open(folder.segment(baseOffset), FileSystem.Mode.WRITE)) {
            file.write(0, folder.header().encode());
            file.sync();
        }
        return true;
    }
}
