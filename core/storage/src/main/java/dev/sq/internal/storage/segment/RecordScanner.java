package dev.sq.internal.storage.segment;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.record.BatchCursor;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * Walks the units of a segment, which are records in format 1 and batches in format 2. It checks each, and has a bounded
 * window of the file in memory.
 */
public final class RecordScanner {
    private final SegmentSource source;
    private final SegmentWindow window;
    private long position;
    private long offset;
    private @Nullable Place kept;

    /** Starts at {@code start}, and never reads at or beyond the byte {@code limit}. */
    public RecordScanner(SegmentSource source, SegmentFormat format, Place start, long limit, int windowBytes) {
        this.source = source;
        window = new SegmentWindow(source, format, limit, windowBytes);
        position = start.position();
        offset = start.offset();
    }

    /** Moves past the next unit. Returns false, and stays, if there is no valid unit with the next offset. */
    public boolean next() throws IOException {
        if (!window.isValidAt(position, offset, offset)) {
            return false;
        }
        position += unit().size();
        offset = unit().endOffset();
        return true;
    }

    /** The unit that {@link #next} last moved past. Of a large batch that is not being kept, it has only the header. */
    public BatchCursor unit() {
        return window.unit();
    }

    /** The same with its messages. */
    BatchCursor wholeUnit() throws IOException {
        return window.wholeUnit(position - unit().size());
    }

    /** Where the next unit should be. */
    public Place place() {
        return new Place(offset, position);
    }

    public long offset() {
        return offset;
    }

    /** Keeps the units from here on for {@link #kept}, in the given memory if they fit. It must come before any scanning. */
    public void keepIn(ByteBuffer scratch) {
        window.keep(position, scratch);
        kept = place();
    }

    public int keptBytes() {
        return (int) (position - requireNonNull(kept).position());
    }

    /** Returns the units from the call of {@link #keepIn} up to {@code end}. */
    public Records kept(Place end) {
        Place start = requireNonNull(kept);
        return new Records(
                window.format(),
                window.slice(start.position(), (int) (end.position() - start.position())),
                start.offset(),
                end.offset());
    }

    /** Whether the next unit is sure to need another read of the file. */
    public boolean isAtEndOfWindow() {
        return !window.holds(position, window.format().minBytes()) || !window.holds(position, window.sizeAt(position));
    }

    /**
     * After {@link #next} has failed, moves to the next valid unit before {@code end}, or else to {@code end} itself, and
     * describes what lay between.
     */
    public Damage skipDamage(Place end) throws IOException {
        Place broken = place();
        String cause = window.problem();
        kept = null;
        window.keepNothing();
        Place resumed = new DamageSearch(window, broken, end)
                .findNextUnit()
                .orElse(new Place(end.offset(), Math.max(end.position(), position)));
        position = resumed.position();
        offset = resumed.offset();
        return new Damage(source.path(), source.baseOffset(), broken.position(), broken.offset(), offset, cause);
    }
}
