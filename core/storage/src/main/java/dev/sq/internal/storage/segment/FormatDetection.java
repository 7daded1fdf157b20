package dev.sq.internal.storage.segment;

import dev.sq.internal.record.BatchLayout;
import dev.sq.internal.record.SegmentFormat;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;

/** Tells a segment's format. Its header has no CRC, so what follows the header has the last word. */
public final class FormatDetection {
    private static final int WINDOW_BYTES = 256 * 1024;

    private record Unit(SegmentFormat format, long position, Place end) {}

    private FormatDetection() {}

    /**
     * Returns nothing if the segment is missing or so damaged that its format is not certain. None of it may be read then.
     *
     * @param synced how far the segment is known to have been synced
     */
    public static Optional<SegmentFormat> formatOf(SegmentSource source, Optional<Place> synced) throws IOException {
        ByteBuffer start = ByteBuffer.allocate(SegmentHeader.BYTES + BatchLayout.HEADER_BYTES);
        source.read(0, start);
        int version = SegmentHeader.versionIn(start.flip());
        Optional<SegmentFormat> stated = version >= 1 && version <= SegmentHeader.LATEST_VERSION
                ? Optional.of(SegmentFormat.of(version))
                : Optional.empty();
        if (stated.isPresent() && beginsLike(stated.get(), start, source.baseOffset())) {
            return stated;
        }
        for (SegmentFormat format : SegmentFormat.values()) {
            if (scanner(source, format).next()) {
                return Optional.of(format);
            }
        }
        Optional<Place> end = synced.filter(place -> place.offset() > source.baseOffset());
        // Without a known end, the last unit is weaker evidence than a header.
        Optional<SegmentFormat> found = stated.isPresent() && end.isEmpty()
                ? stated
                : formatOfLastUnit(source, end).or(() -> stated);
        if (found.isEmpty() && version > SegmentHeader.LATEST_VERSION && source.size() > SegmentHeader.BYTES) {
            throw new ChecksummedFile.NewerFormat(source.path());
        }
        return found;
    }

    /** Spares a sound segment the reading of its first unit. Zeros would pass for the offset 0, but not for a size. */
    private static boolean beginsLike(SegmentFormat format, ByteBuffer start, long baseOffset) {
        return start.limit() >= SegmentHeader.BYTES + format.minBytes()
                && format.firstOffsetAt(start, SegmentHeader.BYTES) == baseOffset
                && format.sizeAt(start, SegmentHeader.BYTES) >= format.minBytes();
    }

    /** A message may hold units of the other format. Those end before the unit that holds them, or at least begin after it. */
    private static Optional<SegmentFormat> formatOfLastUnit(SegmentSource source, Optional<Place> synced)
            throws IOException {
        List<Unit> last = new ArrayList<>();
        for (SegmentFormat format : SegmentFormat.values()) {
            lastUnit(source, format, synced.orElse(new Place(Long.MAX_VALUE, source.size())))
                    .filter(unit -> synced.map(unit.end()::equals).orElse(true))
                    .ifPresent(last::add);
        }
        return last.stream()
                .max(Comparator.comparingLong((Unit unit) -> unit.end().position())
                        .thenComparingLong(unit -> -unit.position()))
                .map(Unit::format);
    }

    private static Optional<Unit> lastUnit(SegmentSource source, SegmentFormat format, Place end) throws IOException {
        RecordScanner scanner = scanner(source, format);
        Optional<Unit> last = Optional.empty();
        while (scanner.offset() < end.offset()) {
            long position = scanner.place().position();
            if (scanner.next()) {
                last = Optional.of(new Unit(format, position, scanner.place()));
            } else {
                scanner.skipDamage(end);
            }
        }
        return last;
    }

    private static RecordScanner scanner(SegmentSource source, SegmentFormat format) throws IOException {
        return new RecordScanner(source, format, Place.startOf(source.baseOffset()), source.size(), WINDOW_BYTES);
    }
}
