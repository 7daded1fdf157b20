package dev.sq.internal.storage.log;

import dev.sq.internal.io.KeptFiles;
import dev.sq.internal.record.BatchCursor;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.commit.SegmentWrite;
import dev.sq.internal.storage.commit.Ticket;
import dev.sq.internal.storage.segment.Checkpoint;
import dev.sq.internal.storage.segment.Damage;
import dev.sq.internal.storage.segment.PartitionFolder;
import dev.sq.internal.storage.segment.Place;
import dev.sq.internal.storage.segment.Segment;
import dev.sq.internal.storage.segment.SegmentScan;
import dev.sq.internal.storage.segment.SparseIndex;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;

/** The segment that takes appends. */
final class ActiveSegment {
    private final PartitionFolder folder;
    private final long baseOffset;
    private final SparseIndex index;
    private final List<Damage> damage;
    private final HeldTicket ticket;
    private final SegmentFile file;
    private SegmentFormat format;
    private Place end;
    private Place lastWrite;
    private long firstWriteMillis;
    private boolean created;
    private boolean hasFailedWrite;

    ActiveSegment(
            PartitionFolder folder,
            long baseOffset,
            SegmentScan scan,
            long firstWriteMillis,
            KeptFiles files,
            HeldTicket ticket) {
        this.folder = folder;
        this.ticket = ticket;
        this.file = new SegmentFile(folder, baseOffset, scan.end().position(), files, ticket);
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

    /** The empty segment that follows this one. */
    ActiveSegment next(SegmentFormat nextFormat, LogSettings settings, KeptFiles files) {
        SegmentScan nothing = new SegmentScan(
                Optional.of(nextFormat),
                Place.startOf(end.offset()),
                new SparseIndex(settings.indexSpacing()),
                List.of());
        return new ActiveSegment(folder, end.offset(), nothing, 0, files, ticket);
    }

    /** Makes the file exist durably, with nothing in it that is not acknowledged. */
    void prepare() throws IOException {
        cutFailedWrite();
        if (!created) {
            writeHeader();
            folder.sync();
            created = true;
        }
    }

    /** The same for a format that it {@link #accepts}, with a ticket. This always syncs the folder. */
    void prepareToShare(SegmentFormat wanted, Ticket fresh) throws IOException {
        adopt(wanted);
        cutFailedWrite();
        if (!created) {
            writeHeader();
        }
        if (ticket.isUsable()) {
            folder.sync();
        } else {
            ticket.take(fresh);
        }
        created = true;
    }

    private void adopt(SegmentFormat wanted) {
        created &= wanted == format;
        format = wanted;
    }

    private void writeHeader() throws IOException {
        folder.files()
                .writeSynced(folder.segment(baseOffset), folder.header(format).encode());
    }

    private void cutFailedWrite() throws IOException {
        if (hasFailedWrite) {
            file.cutAndSync(end.position());
            // The commit log may have that write, and must not put it back over the next.
            ticket.giveUp();
            hasFailedWrite = false;
        }
    }

    /** Makes the file durable by itself, without the commit log. */
    void sync() throws IOException {
        cutFailedWrite();
        file.syncUpTo(end.position());
    }

    /** Whether records of this format may go into the segment. An empty one takes the format of its first records. */
    boolean accepts(SegmentFormat wanted) {
        return wanted == format || isEmpty();
    }

    /** Writes and syncs. What fails is cut off. */
    void append(List<Records> group, long wallMillis, Consumer<BatchCursor> onSynced) throws IOException {
        for (Records records : group) {
            if (records.format() != group.getFirst().format() || !accepts(records.format())) {
                throw new IllegalStateException("a segment of " + folder + " would have two formats");
            }
        }
        adopt(group.getFirst().format());
        prepare();
        hasFailedWrite = true;
        try {
            long sizeBytes = group.stream().mapToLong(Records::sizeBytes).sum();
            file.writeAndSync(end.position(), bytesOf(group), end.position() + sizeBytes);
        } catch (IOException failure) {
            try {
                cutFailedWrite();
            } catch (IOException triedAgainBeforeTheNextWrite) {
                failure.addSuppressed(triedAgainBeforeTheNextWrite);
            }
            throw failure;
        }
        acknowledge(group, wallMillis, onSynced);
    }

    /** Whether {@link #writeUnsynced} needs nothing done first. */
    boolean takesUnsynced(SegmentFormat wanted) {
        return wanted == format && created && !hasFailedWrite && ticket.isUsable();
    }

    /** Writes for the commit log. It counts as a failed write until {@link #acknowledge}. */
    SegmentWrite writeUnsynced(List<Records> group) throws IOException {
        List<ByteBuffer> bytes = bytesOf(group);
        hasFailedWrite = true;
        file.write(end.position(), bytes);
        return new SegmentWrite(
                ticket.get(), baseOffset, end.position(), group.getLast().endOffset(), bytes);
    }

    private static List<ByteBuffer> bytesOf(List<Records> group) {
        List<ByteBuffer> bytes = new ArrayList<>(group.size());
        group.forEach(records -> bytes.add(records.bytes()));
        return bytes;
    }

    /** Takes in the records that were written last, which are durable now. */
    void acknowledge(List<Records> group, long wallMillis, Consumer<BatchCursor> onSynced) {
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

    /** May be written only once the file is synced as far as it reaches now. */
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

    SegmentFile file() {
        return file;
    }

    HeldTicket ticket() {
        return ticket;
    }
}
