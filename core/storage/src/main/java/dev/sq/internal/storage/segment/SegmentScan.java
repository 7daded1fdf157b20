package dev.sq.internal.storage.segment;

import dev.sq.internal.record.BatchCursor;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;

/**
 * The result of reading a whole segment.
 *
 * @param end after the last whole batch; anything beyond is a torn write
 * @param damage what is unreadable before {@code end}
 */
public record SegmentScan(Place end, SparseIndex index, List<Damage> damage) {
    private static final int WINDOW_BYTES = 256 * 1024;

    /**
     * Reads {@code source}, showing each valid record to {@code visitor}.
     *
     * @param synced how far the segment is known to have been synced. A bad record before this is damage; one after it
     *     is a torn write. When nothing is known, a bad record is damage if a good one follows it.
     */
    public static SegmentScan of(
            SegmentSource source, Optional<Place> synced, SparseIndex index, Consumer<BatchCursor> visitor)
            throws IOException {
        synced.ifPresent(place -> source.readErrorsAsDamageBefore(place.position()));
        Place end = Place.startOf(source.baseOffset());
        Place known = synced.orElse(new Place(Long.MAX_VALUE, source.size()));
        RecordScanner scanner = new RecordScanner(source, end, source.size(), WINDOW_BYTES);
        List<Damage> damage = new ArrayList<>();
        while (true) {
            Place place = scanner.place();
            if (scanner.next()) {
                index.add(place.offset(), place.position(), scanner.record().maxTimestampMillis());
                visitor.accept(scanner.record());
                if (scanner.record().endsBatch() || scanner.offset() == known.offset()) {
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
        return new SegmentScan(end, index, damage);
    }
}
