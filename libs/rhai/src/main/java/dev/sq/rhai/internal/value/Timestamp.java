package dev.sq.rhai.internal.value;

/** A reading of the monotonic clock. */
public record Timestamp(long nanos) {
    public static final double NANOS_PER_SECOND = 1e9;

    public static Timestamp now() {
        return new Timestamp(System.nanoTime());
    }

    public double secondsSince(Timestamp earlier) {
        return (nanos - earlier.nanos) / NANOS_PER_SECOND;
    }
}
