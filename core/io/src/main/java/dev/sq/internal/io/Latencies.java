package dev.sq.internal.io;

import java.util.Arrays;
import java.util.List;

/** Counts how long something took, in fixed buckets. Not thread-safe. */
public final class Latencies {
    private static final long[] BOUNDS_MICROS = {
        100,
        250,
        500,
        1000,
        2500,
        5000,
        10_000,
        25_000,
        50_000,
        100_000,
        250_000,
        500_000,
        1_000_000,
        2_500_000,
        5_000_000,
        10_000_000
    };

    /**
     * The buckets at one moment.
     *
     * @param counts for each bound, of those that took at most as long and are in no earlier bucket; and then of the rest
     */
    public record Snapshot(List<Long> boundsMicros, List<Long> counts, long sumMicros) {}

    private final long[] counts = new long[BOUNDS_MICROS.length + 1];
    private long sumMicros;

    public void add(long micros) {
        int found = Arrays.binarySearch(BOUNDS_MICROS, micros);
        counts[found >= 0 ? found : -found - 1]++;
        sumMicros += micros;
    }

    public Snapshot snapshot() {
        return new Snapshot(
                Arrays.stream(BOUNDS_MICROS).boxed().toList(),
                Arrays.stream(counts).boxed().toList(),
                sumMicros);
    }
}
