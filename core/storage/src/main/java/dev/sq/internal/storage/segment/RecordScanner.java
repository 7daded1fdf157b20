package dev.sq.internal.storage.segment;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.util.Objects.requireNonNull;

import dev.sq.internal.record.BatchCursor;
import dev.sq.internal.record.BatchCursor.Check;
import dev.sq.internal.record.RecordLayout;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Walks the records of a segment, checking each, with a bounded window of the file in memory. */
public final class RecordScanner {
    private final SegmentSource source;
    private final long limit;
    private final int windowBytes;
    private ByteBuffer window = ByteBuffer.allocate(0);
    private BatchCursor record = SegmentFormat.V1.batches(window);
    private long windowPosition;
    private long position;
    private long offset;
    private String problem = "";
    private @Nullable Place kept;

    /** Starts at {@code start}, and never reads at or beyond the byte {@code limit}. */
    public RecordScanner(SegmentSource source, Place start, long limit, int windowBytes) {
        this.source = source;
        this.limit = limit;
        this.windowBytes = windowBytes;
        position = start.position();
        offset = start.offset();
        windowPosition = position;
    }

    /** Moves past the next record. Returns false, and stays, if there is no valid record with the next offset. */
    public boolean next() throws IOException {
        if (!isValidAt(position, offset, offset)) {
            return false;
        }
        position += record.size();
        offset++;
        return true;
    }

    /** The record that {@link #next} last moved past. */
    public BatchCursor record() {
        return record;
    }

    /** Where the next record should be. */
    public Place place() {
        return new Place(offset, position);
    }

    public long offset() {
        return offset;
    }

    /** Why {@link #next} last returned false. */
    public String problem() {
        return problem;
    }

    /** Keeps the records from here on for {@link #kept}, in the given memory if they fit. It must come before any scanning. */
    public void keepIn(ByteBuffer scratch) {
        window = scratch.duplicate().limit(0);
        kept = place();
    }

    public int keptBytes() {
        return (int) (position - requireNonNull(kept).position());
    }

    /** Returns the records from the call of {@link #keepIn} up to {@code end}. */
    public Records kept(Place end) {
        Place start = requireNonNull(kept);
        return new Records(
                SegmentFormat.V1,
                window.slice((int) (start.position() - windowPosition), (int) (end.position() - start.position())),
                start.offset(),
                end.offset());
    }

    /** Whether the next record is sure to need another read of the file. */
    public boolean isAtEndOfWindow() {
        int at = (int) (position - windowPosition);
        return window.limit() - at < RecordLayout.MIN_BYTES
                || window.limit() - at - RecordLayout.OFFSET_AT < window.getInt(at + RecordLayout.LENGTH_AT);
    }

    /**
     * After {@link #next} has failed, moves to the next valid record before {@code end}, or else to {@code end} itself,
     * and describes what lay between.
     */
    public Damage skipDamage(Place end) throws IOException {
        Place broken = place();
        String cause = problem;
        kept = null;
        Place resumed = findNextRecord(broken, end).orElse(new Place(end.offset(), Math.max(end.position(), position)));
        position = resumed.position();
        offset = resumed.offset();
        return new Damage(source.path(), source.baseOffset(), broken.position(), broken.offset(), offset, cause);
    }

    private Optional<Place> findNextRecord(Place broken, Place end) throws IOException {
        if (broken.offset() + 1 == end.offset() || !load(broken.position(), RecordLayout.MIN_BYTES)) {
            return Optional.empty();
        }
        // Trusting the length first keeps a message that holds the bytes of a record from passing for one.
        long length = Integer.toUnsignedLong(
                window.getInt((int) (broken.position() - windowPosition) + RecordLayout.LENGTH_AT));
        long afterIt = broken.position() + RecordLayout.OFFSET_AT + length;
        if (isValidAt(afterIt, broken.offset() + 1, broken.offset() + 1)) {
            return Optional.of(new Place(broken.offset() + 1, afterIt));
        }
        for (long at = broken.position() + 1; at < end.position() && load(at, RecordLayout.MIN_BYTES); at++) {
            long mostSkipped = (at - broken.position()) / RecordLayout.MIN_BYTES;
            if (isValidAt(at, broken.offset() + 1, Math.min(broken.offset() + mostSkipped, end.offset() - 1))) {
                return Optional.of(new Place(record.firstOffset(), at));
            }
        }
        return Optional.empty();
    }

    private boolean isValidAt(long at, long lowestOffset, long highestOffset) throws IOException {
        if (!load(at, RecordLayout.MIN_BYTES)) {
            problem = source.exists() ? "the file ends too early" : "the file is missing";
            return false;
        }
        long found = window.getLong((int) (at - windowPosition) + RecordLayout.OFFSET_AT);
        if (found < lowestOffset || found > highestOffset) {
            problem = "the record's offset is wrong";
            return false;
        }
        Check check = record.moveTo((int) (at - windowPosition));
        if (check == Check.INCOMPLETE && load(at, record.size())) {
            check = record.moveTo((int) (at - windowPosition));
        }
        if (check == Check.NEWER_FORMAT) {
            throw new ChecksummedFile.NewerFormat(source.path());
        }
        problem = check.description();
        return check == Check.VALID;
    }

    /** Makes the window hold {@code count} bytes from {@code at}, and returns whether the file has them. */
    private boolean load(long at, int count) throws IOException {
        if (at >= windowPosition && at + count <= windowPosition + window.limit()) {
            return true;
        }
        if (at + count > limit) {
            return false;
        }
        long from = kept == null ? at : kept.position();
        int size = (int) Math.min(limit - from, Math.max(windowBytes, 2 * (at - from) + count));
        ByteBuffer loaded = window.capacity() >= size ? window.clear().limit(size) : ByteBuffer.allocate(size);
        source.read(from, loaded);
        window = loaded.flip().order(LITTLE_ENDIAN);
        windowPosition = from;
        record = SegmentFormat.V1.batches(window);
        return at + count <= from + window.limit();
    }
}
