package dev.sq.rhai.internal.value;

/** A part of a string, array or blob that lies within it: from {@code from} up to, but without, {@code to}. */
public record Span(int from, int to) {
    /** Clamps a request to what exists. A negative start counts from the end. */
    public static Span of(int length, long start, long count) {
        int from = position(length, start);
        return new Span(from, from + Math.clamp(count, 0, length - from));
    }

    /** The position from 0 to {@code length} that is nearest to a request. A negative one counts from the end. */
    public static int position(int length, long position) {
        return Math.clamp(position < 0 ? length + position : position, 0, length);
    }

    /** The element that an index names, or -1 if there is none. A negative index counts from the end. */
    public static int element(int length, long index) {
        long position = index < 0 ? length + index : index;
        return position >= 0 && position < length ? (int) position : -1;
    }

    public int length() {
        return to - from;
    }
}
