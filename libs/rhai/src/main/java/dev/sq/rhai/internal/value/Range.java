package dev.sq.rhai.internal.value;

/** {@code start..end} or {@code start..=end}. */
public record Range(long start, long end, boolean inclusive) {
    public boolean isEmpty() {
        return inclusive ? start > end : start >= end;
    }

    public boolean contains(long value) {
        return value >= start && (inclusive ? value <= end : value < end);
    }

    /** The last member. The range must not be empty. */
    public long last() {
        return inclusive ? end : end - 1;
    }

    /** The start when the range selects positions, where a negative start means the beginning. */
    public long firstPosition() {
        return Math.max(start, 0);
    }

    /** How many positions the range selects. */
    public long positions() {
        return isEmpty() || last() < 0 ? 0 : Math.min(last() - firstPosition(), Long.MAX_VALUE - 1) + 1;
    }

    @Override
    public String toString() {
        return start + (inclusive ? "..=" : "..") + end;
    }
}
