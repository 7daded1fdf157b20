package dev.sq.internal.storage.tier;

import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.record.Records;
import dev.sq.internal.storage.log.ClosedLog;
import dev.sq.internal.storage.log.LogSurgery;
import dev.sq.internal.storage.segment.DataLossException;
import dev.sq.internal.storage.segment.PartitionFolder;
import dev.sq.internal.storage.segment.Segment;
import dev.sq.internal.storage.segment.SegmentCatalog;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;

/** The log of one partition as an object store has it: a row of objects, which may have gaps. */
public final class StoredPartition {
    /**
     * One object.
     *
     * @param problem empty if its index is sound
     */
    record Part(ObjectStore store, ObjectKey key, Segment segment, String problem) {
        boolean isSound() {
            return problem.isEmpty();
        }
    }

    /** How some local records stand to the objects. */
    enum Match {
        SAME,
        /** Those that could be compared are the same, but a gap or damage hides others. */
        PARTLY_UNKNOWN,
        DIFFERENT
    }

    private final List<Part> row;
    private final boolean hasStore;

    /** Two leaders may have shipped overlapping objects, so a damaged one matters only where no sound one has its offsets. */
    StoredPartition(List<Part> sound, List<Part> damaged, boolean hasStore) {
        this.hasStore = hasStore;
        List<Part> soundRow = inRow(sound.stream());
        row = inRow(Stream.concat(soundRow.stream(), damaged.stream().filter(part -> !covers(soundRow, part.key()))));
    }

    private static List<Part> inRow(Stream<Part> parts) {
        List<Part> row = new ArrayList<>();
        parts.sorted(Comparator.comparingLong((Part part) -> part.key().baseOffset())
                        .thenComparingLong(part -> -part.key().endOffset()))
                .forEachOrdered(part -> {
                    if (row.isEmpty()
                            || part.key().endOffset() > row.getLast().key().endOffset()) {
                        row.add(part);
                    }
                });
        return row;
    }

    private static boolean covers(List<Part> row, ObjectKey key) {
        long reached = key.baseOffset();
        for (Part part : row) {
            if (part.key().baseOffset() <= reached) {
                reached = Math.max(reached, part.key().endOffset());
            }
        }
        return reached >= key.endOffset();
    }

    public long startOffset() {
        return row.isEmpty() ? 0 : row.getFirst().key().baseOffset();
    }

    /** One past the last offset of any object, or 0 if there is none. */
    public long endOffset() {
        return row.isEmpty() ? 0 : row.getLast().key().endOffset();
    }

    /** Where a log begins whose local records begin at {@code firstLocalOffset}, or 0 if there is no store to ask. */
    long startOfLog(long firstLocalOffset) {
        if (!hasStore) {
            return 0;
        }
        return row.isEmpty() ? firstLocalOffset : Math.min(firstLocalOffset, startOffset());
    }

    boolean hasStore() {
        return hasStore;
    }

    /** Describes the offsets from {@code from} up to {@code to} that no sound object holds. */
    List<String> problems(PartitionFolder folder, long from, long to) {
        List<String> problems = new ArrayList<>();
        long reached = from;
        for (Part part : row) {
            if (part.key().endOffset() > reached && part.key().baseOffset() < to) {
                if (part.key().baseOffset() > reached) {
                    problems.add(gap(folder, reached, part.key().baseOffset()));
                }
                if (!part.isSound()) {
                    problems.add(part.problem());
                }
                reached = part.key().endOffset();
            }
        }
        if (reached < to) {
            problems.add(gap(folder, reached, to));
        }
        return problems;
    }

    private static String gap(PartitionFolder folder, long from, long to) {
        return "no object holds offsets " + from + " to " + (to - 1) + " of " + folder;
    }

    /** Makes an empty folder into a log from {@code startOffset} on, whose records are all in the store. Blocks. */
    void writeTo(PartitionFolder folder, long startOffset) throws IOException {
        SegmentCatalog catalog = SegmentCatalog.open(folder.files(), folder.shippedCatalog());
        Part lastSound = null;
        for (Part part : row) {
            Segment object = part.segment();
            // A damaged object keeps its place, so that its offsets are never given out again.
            catalog.append(
                    part.isSound()
                            ? object
                            : new Segment(
                                    object.baseOffset(),
                                    object.endOffset(),
                                    0,
                                    0,
                                    Long.MIN_VALUE,
                                    catalog.last().map(Segment::closedMillis).orElse(0L)));
            lastSound = part.isSound() ? part : lastSound;
        }
        ByteBuffer producers = lastSound == null
                ? ByteBuffer.allocate(0)
                : ObjectIndex.read(lastSound.store(), lastSound.key()).producers();
        LogSurgery.restartAt(folder, startOffset, Math.max(startOffset, endOffset()), producers);
    }

    /** Compares the local records from {@code from} up to {@code to} with those of the objects. Blocks. */
    Match compare(ClosedLog log, long from, long to) throws IOException {
        long offset = from;
        boolean isAllKnown = true;
        for (Part part : row) {
            if (part.isSound() && part.key().endOffset() > offset && part.key().baseOffset() < to && offset < to) {
                isAllKnown &= part.key().baseOffset() <= offset;
                long end = Math.min(to, part.key().endOffset());
                Match match = compare(log, part, Math.max(offset, part.key().baseOffset()), end);
                if (match == Match.DIFFERENT) {
                    return match;
                }
                isAllKnown &= match == Match.SAME;
                offset = end;
            }
        }
        return isAllKnown && offset >= to ? Match.SAME : Match.PARTLY_UNKNOWN;
    }

    private static Match compare(ClosedLog log, Part part, long from, long to) throws IOException {
        ObjectIndex index = ObjectIndex.read(part.store(), part.key());
        Match match = Match.SAME;
        for (ObjectIndex.Frame frame : index.frames().subList(index.frameOf(from), index.frameOf(to - 1) + 1)) {
            try {
                Block block = new Block(part.key(), index.topic().id(), index.format(), List.of(frame));
                Records stored = block.decode(frame, block.fetch(part.store())).between(from, to);
                while (!stored.isEmpty()) {
                    Records local = log.read(stored.firstOffset(), stored.endOffset());
                    if (!local.bytes()
                            .equals(stored.between(local.firstOffset(), local.endOffset())
                                    .bytes())) {
                        return Match.DIFFERENT;
                    }
                    stored = stored.between(local.endOffset(), to);
                }
            } catch (DataLossException damagedOnEitherSide) {
                match = Match.PARTLY_UNKNOWN;
            }
        }
        return match;
    }
}
