package dev.sq.internal.storage.log;

import dev.sq.internal.io.DiskFullException;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.segment.Damage;
import dev.sq.internal.storage.segment.DataLossException;
import dev.sq.internal.storage.segment.FormatDetection;
import dev.sq.internal.storage.segment.PartitionFolder;
import dev.sq.internal.storage.segment.Place;
import dev.sq.internal.storage.segment.RecordScanner;
import dev.sq.internal.storage.segment.Segment;
import dev.sq.internal.storage.segment.SegmentCatalog;
import dev.sq.internal.storage.segment.SegmentScan;
import dev.sq.internal.storage.segment.SegmentSource;
import dev.sq.internal.storage.segment.SparseIndex;
import java.io.IOException;
import java.util.Optional;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/** Reads local segments, checking every CRC. Any number of jobs may use it beside the writer. */
final class LogReader {
    private static final int SEARCH_WINDOW_BYTES = 64 * 1024;

    private record Bookmark(long segmentBase, SegmentFormat format, Place place) {}

    private final PartitionFolder folder;
    private final LogSettings settings;
    private final SegmentCatalog catalog;
    private final SegmentCatalog shipped;

    /** Where the last read ended, which spares a sequential reader the index. */
    private volatile @Nullable Bookmark bookmark;

    LogReader(PartitionFolder folder, LogSettings settings, SegmentCatalog catalog, SegmentCatalog shipped) {
        this.folder = folder;
        this.settings = settings;
        this.catalog = catalog;
        this.shipped = shipped;
    }

    SegmentCatalog shipped() {
        return shipped;
    }

    /** Returns the records before any damage, and reports the damage only to a read that begins in it. */
    Records read(LogView log, ReadRange range) throws IOException {
        Segment segment = segmentOf(log, range.offset());
        long endOffset = Math.min(range.endOffset(), segment.endOffset());
        try (SegmentSource source = folder.openSegment(segment.baseOffset())) {
            Place limit = limit(log, segment, source);
            SegmentFormat format = readableFormat(log, segment, source);
            Place start = seek(log, segment, source, format, range.offset());
            RecordScanner scanner = new RecordScanner(source, format, start, limit.position(), range.maxBytes());
            scanner.keepIn(range.scratch());
            Place end = scanner.place();
            while (scanner.offset() < endOffset) {
                boolean hasResult = end.offset() > range.offset();
                if (hasResult && (scanner.keptBytes() >= range.maxBytes() || scanner.isAtEndOfWindow())) {
                    break;
                }
                if (!scanner.next()) {
                    if (hasResult) {
                        break;
                    }
                    throw new DataLossException(scanner.skipDamage(limit));
                }
                if (!range.wholeBatches() || scanner.unit().endsBatch() || scanner.offset() == endOffset) {
                    end = scanner.place();
                }
            }
            bookmark = new Bookmark(segment.baseOffset(), format, end);
            return scanner.kept(end).between(range.offset(), endOffset);
        }
    }

    /** Returns the first offset from {@code from} on whose timestamp is at least {@code millis}. */
    OptionalLong offsetForTime(LogView log, long from, long millis) throws IOException {
        for (long offset = from; offset < log.endOffset(); ) {
            Segment segment = catalog.find(offset, closed -> closed.maxTimestampMillis() >= millis)
                    .filter(closed -> closed.baseOffset() < log.active().baseOffset())
                    .orElse(log.active());
            long near =
                    index(log, segment).beforeTime(millis).map(Place::offset).orElse(segment.baseOffset());
            for (offset = Math.max(offset, near); offset < segment.endOffset(); ) {
                Records records = read(log, ReadRange.of(offset, segment.endOffset(), SEARCH_WINDOW_BYTES));
                OptionalLong found = records.firstAtOrAfter(millis);
                if (found.isPresent()) {
                    return found;
                }
                offset = records.endOffset();
            }
        }
        return OptionalLong.empty();
    }

    Segment segmentOf(LogView log, long offset) throws IOException {
        if (offset >= log.active().baseOffset()) {
            return log.active();
        }
        return catalog.firstEndingAfter(offset)
                .filter(segment -> segment.baseOffset() <= offset)
                .orElseThrow(() -> new SegmentCatalog.Damaged(folder.localCatalog()));
    }

    /** Returns where the unit that has {@code offset} begins, or where the damage that covers it does. */
    Place placeOf(LogView log, long offset) throws IOException {
        Segment segment = segmentOf(log, offset);
        try (SegmentSource source = folder.openSegment(segment.baseOffset())) {
            return seek(log, segment, source, readableFormat(log, segment, source), offset);
        } catch (DataLossException covered) {
            return new Place(offset, covered.damage().orElseThrow().position());
        }
    }

    /** Returns nothing if the segment is too damaged to tell. */
    Optional<SegmentFormat> formatOf(LogView log, Segment segment) throws IOException {
        try (SegmentSource source = folder.openSegment(segment.baseOffset())) {
            return formatOf(log, segment, source);
        }
    }

    private Optional<SegmentFormat> formatOf(LogView log, Segment segment, SegmentSource source) throws IOException {
        if (isActive(log, segment) && !log.awaitsRepair()) {
            return Optional.of(log.activeFormat());
        }
        Bookmark last = bookmark;
        return last != null && last.segmentBase() == segment.baseOffset()
                ? Optional.of(last.format())
                : FormatDetection.formatOf(source, Optional.of(limit(log, segment, source)));
    }

    private SegmentFormat readableFormat(LogView log, Segment segment, SegmentSource source) throws IOException {
        Optional<SegmentFormat> format = formatOf(log, segment, source);
        if (format.isEmpty()) {
            throw new DataLossException(Damage.ofWhole(source, segment.endOffset()));
        }
        return format.get();
    }

    private Place seek(LogView log, Segment segment, SegmentSource source, SegmentFormat format, long offset)
            throws IOException {
        Place limit = limit(log, segment, source);
        RecordScanner scanner =
                new RecordScanner(source, format, nearest(log, segment, offset), limit.position(), SEARCH_WINDOW_BYTES);
        while (scanner.offset() < offset) {
            Place before = scanner.place();
            if (!scanner.next()) {
                Damage damage = scanner.skipDamage(limit);
                if (damage.endOffset() > offset) {
                    throw new DataLossException(damage);
                }
            } else if (scanner.offset() > offset) {
                return before;
            }
        }
        return scanner.place();
    }

    private Place nearest(LogView log, Segment segment, long offset) throws IOException {
        Bookmark last = bookmark;
        if (last != null
                && last.segmentBase() == segment.baseOffset()
                && last.place().offset() == offset) {
            return last.place();
        }
        if (isActive(log, segment) && log.lastWrite().offset() == offset) {
            return log.lastWrite();
        }
        Place start = Place.startOf(segment.baseOffset());
        return offset == start.offset()
                ? start
                : index(log, segment).atOrBefore(offset).orElse(start);
    }

    private SparseIndex index(LogView log, Segment segment) throws IOException {
        if (isActive(log, segment)) {
            return log.activeIndex();
        }
        Optional<SparseIndex> stored = SparseIndex.read(folder, segment);
        if (stored.isPresent()) {
            return stored.get();
        }
        try (SegmentSource source = folder.openSegment(segment.baseOffset())) {
            SegmentScan scan = SegmentScan.of(
                    source,
                    Optional.of(limit(log, segment, source)),
                    new SparseIndex(settings.indexSpacing()),
                    _ -> {});
            try {
                if (scan.damage().isEmpty()) {
                    scan.index().write(folder, segment);
                }
            } catch (DiskFullException rebuiltAgainNextTime) {
                // Reading must go on working on a full disk.
            }
            return scan.index();
        }
    }

    private static Place limit(LogView log, Segment segment, SegmentSource source) throws IOException {
        source.readErrorsAsDamageBefore(Long.MAX_VALUE);
        return new Place(segment.endOffset(), isActive(log, segment) ? segment.sizeBytes() : source.size());
    }

    private static boolean isActive(LogView log, Segment segment) {
        return segment.baseOffset() == log.active().baseOffset();
    }
}
