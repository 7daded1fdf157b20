package dev.sq.internal.storage.segment;

import dev.sq.internal.record.BatchCursor;
import dev.sq.internal.record.BatchCursor.Check;
import dev.sq.internal.record.BatchLayout;
import dev.sq.internal.record.SegmentFormat;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.zip.CRC32C;

/** A bounded part of a segment in memory, which moves to whatever is asked of it. Positions are those of the file. */
final class SegmentWindow {
    private static final long NOTHING_KEPT = -1;

    private final SegmentSource source;
    private final SegmentFormat format;
    private final long limit;
    private final int windowBytes;
    private ByteBuffer bytes = ByteBuffer.allocate(0);
    private BatchCursor unit;
    private long position;
    private long keptFrom = NOTHING_KEPT;
    private String problem = "";

    /** It never reads at or beyond the byte {@code limit}. */
    SegmentWindow(SegmentSource source, SegmentFormat format, long limit, int windowBytes) {
        this.source = source;
        this.format = format;
        this.limit = limit;
        this.windowBytes = windowBytes;
        unit = format.batches(bytes);
    }

    SegmentFormat format() {
        return format;
    }

    /** Makes the window grow rather than move past {@code from}, and use the given memory while that is large enough. */
    void keep(long from, ByteBuffer scratch) {
        // Format 1 is read through its array.
        bytes = format == SegmentFormat.V2 || scratch.hasArray()
                ? scratch.duplicate().limit(0)
                : ByteBuffer.allocate(0);
        position = from;
        keptFrom = from;
    }

    void keepNothing() {
        keptFrom = NOTHING_KEPT;
    }

    /** Whether a valid unit begins at {@code at}, with a first offset in this range. If so, {@link #unit} is at it. */
    boolean isValidAt(long at, long lowestOffset, long highestOffset) throws IOException {
        if (!load(at, format.minBytes())) {
            problem = source.exists() ? "the file ends too early" : "the file is missing";
            return false;
        }
        long found = firstOffsetAt(at);
        if (found < lowestOffset || found > highestOffset) {
            problem = "the record's offset is wrong";
            return false;
        }
        Check check = unit.moveTo(indexOf(at));
        if (check == Check.INCOMPLETE
                && format == SegmentFormat.V2
                && keptFrom == NOTHING_KEPT
                && unit.size() > windowBytes) {
            check = checkInPieces(at);
        } else if (check == Check.INCOMPLETE && load(at, unit.size())) {
            check = unit.moveTo(indexOf(at));
        }
        if (check == Check.NEWER_FORMAT) {
            throw new ChecksummedFile.NewerFormat(source.path());
        }
        problem = check.description();
        return check == Check.VALID;
    }

    /**
     * Checks a large batch of which only the header is wanted, and leaves the window at that header. A start scans many segments
     * at once, and their batches together could be more than the heap.
     */
    private Check checkInPieces(long at) throws IOException {
        long end = at + unit.size();
        if (end > limit) {
            return Check.INCOMPLETE;
        }
        CRC32C crc = new CRC32C();
        ByteBuffer piece = ByteBuffer.allocate(Math.max(windowBytes, BatchLayout.HEADER_BYTES));
        for (long next = at + BatchLayout.ATTRIBUTES_AT; next < end; next += piece.limit()) {
            source.read(next, piece.clear().limit((int) Math.min(piece.capacity(), end - next)));
            if (piece.hasRemaining()) {
                return Check.INCOMPLETE;
            }
            crc.update(piece.flip());
        }
        ByteBuffer header = slice(at, BatchLayout.HEADER_BYTES);
        return (int) crc.getValue() == header.getInt(BatchLayout.CRC_AT)
                ? BatchLayout.checkFields(header, 0)
                : Check.BAD_CRC;
    }

    /** Gives the valid unit at {@code at} with its messages, which {@link #unit} may lack. */
    BatchCursor wholeUnit(long at) throws IOException {
        if (!holds(at, unit.size()) && !(load(at, unit.size()) && unit.moveTo(indexOf(at)) == Check.VALID)) {
            throw new IOException(source.path() + " changed while it was being read");
        }
        return unit;
    }

    BatchCursor unit() {
        return unit;
    }

    /** Why {@link #isValidAt} last returned false. */
    String problem() {
        return problem;
    }

    /** What an unchecked unit claims. The window must hold the format's least bytes from {@code at}. */
    long firstOffsetAt(long at) {
        return format.firstOffsetAt(bytes, indexOf(at));
    }

    /** Like {@link #firstOffsetAt}. */
    long sizeAt(long at) {
        return format.sizeAt(bytes, indexOf(at));
    }

    /** Gives bytes that the window holds. They change when it moves. */
    ByteBuffer slice(long at, int count) {
        return bytes.slice(indexOf(at), count);
    }

    boolean holds(long at, long count) {
        return at >= position && at + count <= position + bytes.limit();
    }

    /** Makes the window hold {@code count} bytes from {@code at}, and returns whether the file has them. */
    boolean load(long at, int count) throws IOException {
        if (holds(at, count)) {
            return true;
        }
        if (at + count > limit) {
            return false;
        }
        long from = keptFrom == NOTHING_KEPT ? at : keptFrom;
        int size = (int) Math.min(limit - from, Math.max(windowBytes, 2 * (at - from) + count));
        ByteBuffer loaded = bytes.capacity() >= size ? bytes.clear().limit(size) : ByteBuffer.allocate(size);
        source.read(from, loaded);
        bytes = loaded.flip();
        position = from;
        unit = format.batches(bytes);
        return holds(at, count);
    }

    private int indexOf(long at) {
        return (int) (at - position);
    }
}
