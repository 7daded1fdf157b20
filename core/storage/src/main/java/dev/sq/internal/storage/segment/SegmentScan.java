package dev.sq.internal.storage.segment;

import dev.sq.internal.record.BatchCursor;
import dev.sq.internal.record.SegmentFormat;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;

/**
 * The result of reading a whole segment.
 *
 * @param format absent if nothing in the file tells it
 * @param end after the last whole batch; anything beyond is a torn write
 * @param damage what is unreadable before {@code end}
 */
public record SegmentScan(Optional<SegmentFormat> format, Place end, SparseIndex index, List<Damage> damage) {
    private static final int WINDOW_BYTES = 256 * 1024;

    /**
     * Reads {@code source}, showing each valid unit to {@code visitor}, which must not ask for its messages.
     *
     * @param synced how far the segment is known to have been synced. A bad unit before this is damage; one after it is a
     *     torn write. When nothing is known, a bad unit is damage if a good one follows it.
     */
    public static SegmentScan of(
            SegmentSource source, Optional<Place> synced, SparseIndex index, Consumer<BatchCursor> visitor)
            throws IOException {
        return scan(source, synced, index, visitor, false);
    }

    /** The same for a visitor that reads the messages. It takes as much memory as the largest batch. */
    static SegmentScan withMessages(
            SegmentSource source, Optional<Place> synced, SparseIndex index, Consumer<BatchCursor> visitor)
            throws IOException {
        return scan(source, synced, index, visitor, true);
    }

    private static SegmentScan scan(
            SegmentSource source,
            Optional<Place> synced,
            SparseIndex index,
            Consumer<BatchCursor> visitor,
            boolean withMessages)
            throws IOException {
        synced.ifPresent(place -> source.readErrorsAsDamageBefore(place.position()));
        Place end = Place.startOf(source.baseOffset());
        Optional<SegmentFormat> format = FormatDetection.formatOf(source, synced);
        if (format.isEmpty()) {
            Place lost = synced.orElse(end);
            return lost.offset() > end.offset()
                    ? new SegmentScan(
                            format,
                            new Place(lost.offset(), Math.max(lost.position(), end.position())),
                            index,
                            List.of(Damage.ofWhole(source, lost.offset())))
                    : new SegmentScan(format, end, index, List.of());
        }
        Place known = synced.orElse(new Place(Long.MAX_VALUE, source.size()));
        RecordScanner scanner = new RecordScanner(source, format.get(), end, source.size(), WINDOW_BYTES);
        List<Damage> damage = new ArrayList<>();
        while (true) {
            Place place = scanner.place();
            if (scanner.next()) {
                index.add(place.offset(), place.position(), scanner.unit().maxTimestampMillis());
                visitor.accept(withMessages ? scanner.wholeUnit() : scanner.unit());
                if (scanner.unit().endsBatch() || scanner.offset() == known.offset()) {
                    end = scanner.place();
                }
                continue;
            }
            if (place.offset() >= known.offset()) {
                break;
            }
            Damage skipped = scanner.skipDamage(known);
            if (skipped.endOffset() == Long.MAX_VALUE) {
                break;
            }
            damage.add(skipped);
            end = scanner.place();
        }
        index.forgetFrom(end.offset());
        return new SegmentScan(format, end, index, damage);
    }
}
