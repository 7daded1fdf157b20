package dev.sq.internal.storage.commit;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;

/** Tells from the frames that were found which others are missing, and whether that is damage. */
final class Coverage {
    private record Range(long first, long end) {}

    private final List<Range> found = new ArrayList<>();
    private long firstNeeded;
    private long syncedEnd;

    Coverage(Optional<Progress> progress) {
        firstNeeded = progress.map(Progress::firstNeeded).orElse(0L);
        syncedEnd = progress.map(Progress::syncedEnd).orElse(0L);
    }

    void add(Frame frame) {
        firstNeeded = Math.max(firstNeeded, frame.firstNeeded());
        // A frame is written only when the one before is synced.
        syncedEnd = Math.max(syncedEnd, frame.sequence());
        boolean continues = !found.isEmpty() && found.getLast().end() == frame.sequence();
        long first = continues ? found.removeLast().first() : frame.sequence();
        found.add(new Range(first, frame.sequence() + 1));
    }

    /** Whether a frame was acknowledged, and may hold the only synced copy of its entries. */
    boolean isNeeded(long sequence) {
        return sequence >= firstNeeded && sequence < syncedEnd;
    }

    /** The sequence of the last needed frame that was not found, or -1. */
    long lastMissing() {
        long sequence = syncedEnd - 1;
        found.sort(Comparator.comparingLong(Range::first).reversed());
        for (Range range : found) {
            if (range.first() <= sequence && sequence < range.end()) {
                sequence = range.first() - 1;
            }
        }
        return sequence >= firstNeeded ? sequence : -1;
    }
}
