package dev.sq.rhai.internal.runtime;

import dev.sq.rhai.ErrorKind;
import dev.sq.rhai.internal.value.Span;

/** An integer as 64 bits, counted from the least significant. */
public final class Bits {
    private Bits() {}

    public static int position(long index) {
        return Errors.element(ErrorKind.BIT_FIELD_BOUNDS, Long.SIZE, index);
    }

    /** The start must exist, and the count is cut to fit. */
    public static Span span(long start, long count) {
        return count <= 0 ? new Span(0, 0) : Span.of(Long.SIZE, position(start), count);
    }

    public static long get(long value, Span span) {
        return (value >>> span.from()) & mask(span);
    }

    public static long set(long value, Span span, long bits) {
        return (value & ~(mask(span) << span.from())) | ((bits & mask(span)) << span.from());
    }

    private static long mask(Span span) {
        return span.length() == Long.SIZE ? -1 : (1L << span.length()) - 1;
    }
}
