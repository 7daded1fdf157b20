package dev.sq.internal.storage.log;

import dev.sq.internal.storage.segment.SparseIndex;
import java.time.Duration;

/** When a segment is closed, and how densely it is indexed. */
public record LogSettings(long segmentBytes, Duration segmentAge, SparseIndex.Spacing indexSpacing) {
    public static final LogSettings DEFAULT = new LogSettings(64 * 1024 * 1024, Duration.ofSeconds(60));

    public LogSettings(long segmentBytes, Duration segmentAge) {
        this(segmentBytes, segmentAge, SparseIndex.Spacing.DEFAULT);
    }
}
