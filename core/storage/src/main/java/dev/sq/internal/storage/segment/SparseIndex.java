package dev.sq.internal.storage.segment;

import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.OpenFile;
import java.io.IOException;
import java.util.Arrays;
import java.util.Optional;
import java.util.function.IntPredicate;

/**
 * Where some of a segment's records begin, so that a read can start near any offset or time.
 *
 * <p>Stored in the envelope {@code SQIX}: the u64 end offset of the segment, then for each entry the u64 offset, the u64
 * position and the highest timestamp before it. The file is never synced, because the segment can rebuild it.
 */
public final class SparseIndex {
    private static final ChecksummedFile ENVELOPE = new ChecksummedFile("SQIX", 1);
    private static final int FIELDS = 3;

    /** An entry is made when either this many records or this many bytes have passed since the last. */
    public record Spacing(int records, long bytes) {
        public static final Spacing DEFAULT = new Spacing(1000, 64 * 1024);
    }

    private final Spacing spacing;
    private long[] entries;
    private int length;
    private long maxTimestampMillis = Long.MIN_VALUE;

    public SparseIndex(Spacing spacing) {
        this(spacing, new long[0], 0);
    }

    private SparseIndex(Spacing spacing, long[] entries, int length) {
        this.spacing = spacing;
        this.entries = entries;
        this.length = length;
    }

    /** Returns nothing if the file is missing, damaged, or describes other records. */
    public static Optional<SparseIndex> read(PartitionFolder folder, Segment segment) throws IOException {
        return ENVELOPE.read(folder.files(), folder.index(segment.baseOffset()))
                .filter(body -> body.getLong() == segment.endOffset())
                .map(body -> {
                    long[] entries = new long[body.remaining() / Long.BYTES];
                    body.asLongBuffer().get(entries);
                    return new SparseIndex(Spacing.DEFAULT, entries, entries.length);
                });
    }

    public void write(PartitionFolder folder, Segment segment) throws IOException {
        try (OpenFile file = folder.files().open(folder.index(segment.baseOffset()), FileSystem.Mode.WRITE)) {
            file.truncate(0);
            file.write(
                    0,
                    ENVELOPE.wrap(
                            (length + 1) * Long.BYTES,
                            body -> body.putLong(segment.endOffset())
                                    .asLongBuffer()
                                    .put(entries, 0, length)));
        }
    }

    /** Notes a record. Each must come after the one before. */
    public void add(long offset, long position, long timestampMillis) {
        if (length == 0
                || offset - entries[length - FIELDS] >= spacing.records()
                || position - entries[length - FIELDS + 1] >= spacing.bytes()) {
            if (length == entries.length) {
                entries = Arrays.copyOf(entries, Math.max(FIELDS, 2 * length));
            }
            entries[length++] = offset;
            entries[length++] = position;
            entries[length++] = maxTimestampMillis;
        }
        maxTimestampMillis = Math.max(maxTimestampMillis, timestampMillis);
    }

    void forgetFrom(long offset) {
        while (length > 0 && entries[length - FIELDS] >= offset) {
            length -= FIELDS;
        }
    }

    /** Returns the entries so far, which another thread can search while this index grows. */
    public SparseIndex snapshot() {
        return new SparseIndex(spacing, entries, length);
    }

    public long maxTimestampMillis() {
        return maxTimestampMillis;
    }

    /** Returns the last entry at or before {@code offset}. */
    public Optional<Place> atOrBefore(long offset) {
        return lastWhere(at -> entries[at] <= offset);
    }

    /** Returns the last entry before which every record is older than {@code timestampMillis}. */
    public Optional<Place> beforeTime(long timestampMillis) {
        return lastWhere(at -> entries[at + 2] < timestampMillis);
    }

    private Optional<Place> lastWhere(IntPredicate holds) {
        int low = 0;
        for (int high = length / FIELDS; low < high; ) {
            int middle = (low + high) >>> 1;
            if (holds.test(middle * FIELDS)) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        int at = (low - 1) * FIELDS;
        return low == 0 ? Optional.empty() : Optional.of(new Place(entries[at], entries[at + 1]));
    }
}
