package dev.sq.internal.storage.log;

import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.OpenFile;
import dev.sq.internal.record.BatchCursor;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.segment.Checkpoint;
import dev.sq.internal.storage.segment.Damage;
import dev.sq.internal.storage.segment.PartitionFolder;
import dev.sq.internal.storage.segment.Place;
import dev.sq.internal.storage.segment.Segment;
import dev.sq.internal.storage.segment.SegmentScan;
import dev.sq.internal.storage.segment.SparseIndex;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;

/** The segment that takes appends. */
final class ActiveSegment {
    private final PartitionFolder folder;
    private final long baseOffset;
    private final SparseIndex index;
    private final List<Damage> damage;
    private SegmentFormat format;
    private Place end;
    private Place lastWrite;
    private long firstWriteMillis;
    private boolean created;
    private boolean hasFailedWrite;

    ActiveSegment(PartitionFolder folder, long baseOffset, SegmentScan scan, long firstWriteMillis) {
        this.folder = folder;
        this.baseOffset = baseOffset;
        this.index = scan.index();
        this.damage = scan.damage();
        this.format = scan.format().orElse(SegmentFormat.V1);
        this.end = scan.end();
        this.lastWrite = end;
        this.firstWriteMillis = firstWriteMillis;
        // A file without records may be left from a creation that was not synced, so it is made again.
        this.created = !isEmpty();
    }

    static ActiveSegment empty(PartitionFolder folder, long baseOffset, SegmentFormat format, LogSettings settings) {
        SegmentScan nothing = new SegmentScan(
                Optional.of(format), Place.startOf(baseOffset), new SparseIndex(settings.indexSpacing()), List.of());
        return new ActiveSegment(folder, baseOffset, nothing, 0);
    }

    /** Makes the file exist durably, with nothing in it beyond what is synced. */
    void prepare() throws IOException {
        if (!created) {
            folder.files()
                    .writeSynced(
                            folder.segment(baseOffset), folder.header(format).encode());
            folder.sync();
            created = true;
        } else if (hasFailedWrite) {
            try (OpenFile file = open()) {
                file.truncate(end.position());
                file.sync();
            }
        }
        hasFailedWrite = false;
    }

    /** Whether records of this format may go into the segment. An empty one takes the format of its first records. */
    boolean accepts(SegmentFormat wanted) {
        return wanted == format || isEmpty();
    }

    /** Writes and syncs. After a failure the same pages are never synced again; they are cut off. */
    void append(List<Records> group, long wallMillis, Consumer<BatchCursor> onSynced) throws IOException {
        for (Records records : group) {
            if (records.format() != group.getFirst().format() || !accepts(records.format())) {
                throw new IllegalStateException("a segment of " + folder + " would have two formats");
            }
        }
        if (group.getFirst().format() != format) {
            format = group.getFirst().format();
            created = false;
        }
        prepare();
        hasFailedWrite = true;
        try (OpenFile file = open()) {
            file.write(end.position(), group.stream().map(Records::bytes).toList());
            file.sync();
        } catch (IOException failure) {
            try {
                prepare();
            } catch (IOException triedAgainBeforeTheNextWrite) {
                failure.addSuppressed(triedAgainBeforeTheNextWrite);
            }
            throw failure;
        }
        hasFailedWrite = false;
        firstWriteMillis = isEmpty() ? wallMillis : firstWriteMillis;
        lastWrite = end;
        for (Records records : group) {
            for (BatchCursor unit = records.batches(); unit.next(); ) {
                index.add(unit.firstOffset(), end.position() + unit.position(), unit.maxTimestampMillis());
                onSynced.accept(unit);
            }
            end = new Place(records.endOffset(), end.position() + records.sizeBytes());
        }
    }

    boolean isDue(LogSettings settings, long wallMillis) {
        return !isEmpty()
                && (end.position() >= settings.segmentBytes()
                        || wallMillis - firstWriteMillis
                                >= settings.segmentAge().toMillis());
    }

    Segment describe(long bytesBefore, long wallMillis) {
        // The timestamps of damaged records are unknown, so a search by time must always look inside.
        long maxTimestamp = damage.isEmpty() ? index.maxTimestampMillis() : Long.MAX_VALUE;
        return new Segment(baseOffset, end.offset(), end.position(), bytesBefore, maxTimestamp, wallMillis);
    }

    Checkpoint checkpoint(long startOffset, long localStartOffset) {
        return new Checkpoint(startOffset, localStartOffset, baseOffset, end, firstWriteMillis);
    }

    boolean isEmpty() {
        return end.offset() == baseOffset;
    }

    long baseOffset() {
        return baseOffset;
    }

    SegmentFormat format() {
        return format;
    }

    Place end() {
        return end;
    }

    Place lastWrite() {
        return lastWrite;
    }

    SparseIndex index() {
        return index;
    }

    /** What recovery could not read. */
    List<Damage> damage() {
        return damage;
    }

    private OpenFile open() throws IOException {
        return folder.files().open(folder.segment(baseOffset), FileSystem.Mode.WRITE);
    }
}
