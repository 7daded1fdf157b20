package dev.sq.internal.storage.log;

import dev.sq.internal.storage.segment.SparseIndex;
import java.time.Duration;

/**
 * When a segment is closed, how densely it is indexed, and which producers are remembered.
 *
 * @param isTiered whether an object store may hold what lies before the local segments
 */
public record LogSettings(
        long segmentBytes,
        Duration segmentAge,
        SparseIndex.Spacing indexSpacing,
        ProducerLimits producers,
        boolean isTiered) {
    public static final LogSettings DEFAULT = new LogSettings(64 * 1024 * 1024, Duration.ofSeconds(60));

    public LogSettings(long segmentBytes, Duration segmentAge) {
        this(segmentBytes, segmentAge, SparseIndex.Spacing.DEFAULT);
    }

    public LogSettings(long segmentBytes, Duration segmentAge, SparseIndex.Spacing indexSpacing) {
        this(segmentBytes, segmentAge, indexSpacing, ProducerLimits.DEFAULT, false);
    }

    public LogSettings withProducers(ProducerLimits limits) {
        return new LogSettings(segmentBytes, segmentAge, indexSpacing, limits, isTiered);
    }

    public LogSettings withTiering(boolean tiered) {
        return new LogSettings(segmentBytes, segmentAge, indexSpacing, producers, tiered);
    }
}
