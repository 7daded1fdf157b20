package dev.sq.internal.storage.log;

import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.segment.Place;
import dev.sq.internal.storage.segment.Segment;
import dev.sq.internal.storage.segment.SparseIndex;
import java.util.Optional;

/**
 * A log at one moment, all of it synced.
 *
 * @param localStartOffset what lies before this is only in the object store
 * @param shippedEndOffset what lies before this is in the object store, or has been deleted
 * @param active the segment that takes appends
 * @param activeFormat only certain while that segment is neither empty nor awaits repair
 * @param lastWrite where the latest append began, which is where readers at the tail want to start
 * @param oldestLocal the first closed segment on this disk
 * @param sizeBytes of both tiers together, uncompressed
 * @param awaitsRepair recovery met damage in the active segment, so what it knows of producers may be incomplete
 * @param producerBytes what the producers' table takes of {@link ProducerLimits#nodeBytes}
 */
public record LogView(
        long startOffset,
        long localStartOffset,
        long shippedEndOffset,
        Segment active,
        SegmentFormat activeFormat,
        SparseIndex activeIndex,
        Place lastWrite,
        Optional<Segment> oldestLocal,
        Optional<Segment> oldestShipped,
        Optional<Segment> nextToShip,
        long sizeBytes,
        boolean awaitsRepair,
        long producerBytes) {
    /** The offset that the next record will get. */
    public long endOffset() {
        return active.endOffset();
    }

    /** The size of the closed segments that are not wholly in the object store. */
    public long bytesToShip() {
        return active.bytesBefore() - nextToShip.orElse(active).bytesBefore();
    }
}
