package dev.sq.internal.storage.segment;

import dev.sq.internal.record.Records;
import java.io.IOException;
import java.nio.file.Path;

/**
 * Records that were acknowledged and cannot be read.
 *
 * @param position where in {@code file} the first of them should begin
 * @param endOffset the next offset that can be read
 */
public record Damage(Path file, long segmentBase, long position, long firstOffset, long endOffset, String problem) {
    /** The damage of a segment whose format cannot be told. */
    public static Damage ofWhole(SegmentSource source, long endOffset) throws IOException {
        String problem = "the file is missing";
        if (source.exists()) {
            problem = source.size() > SegmentHeader.BYTES
                    ? "neither its header nor its records tell its format"
                    : "the file ends too early";
        }
        long base = source.baseOffset();
        return new Damage(source.path(), base, SegmentHeader.BYTES, base, endOffset, problem);
    }

    /** What is still damaged once {@code repaired} is back in place. */
    public Damage after(Records repaired) {
        return new Damage(file, segmentBase, position + repaired.sizeBytes(), repaired.endOffset(), endOffset, problem);
    }

    @Override
    public String toString() {
        return "%s is damaged at byte %d (%s): %s cannot be read; the log goes on at offset %d"
                .formatted(file, position, problem, describeOffsets(), endOffset);
    }

    public String describeOffsets() {
        return endOffset == firstOffset + 1
                ? "offset " + firstOffset
                : "offsets " + firstOffset + " to " + (endOffset - 1);
    }
}
