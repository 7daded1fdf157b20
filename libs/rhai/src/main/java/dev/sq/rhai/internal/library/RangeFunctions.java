package dev.sq.rhai.internal.library;

import static dev.sq.rhai.internal.library.Type.FLOAT;
import static dev.sq.rhai.internal.library.Type.INT;
import static dev.sq.rhai.internal.library.Type.RANGE;

import dev.sq.rhai.internal.runtime.Errors;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.value.Range;
import dev.sq.rhai.internal.value.Steps;
import java.util.OptionalLong;
import java.util.function.LongPredicate;
import java.util.stream.Stream;

/** Ranges, and counting in steps. */
final class RangeFunctions {
    private RangeFunctions() {}

    static void addTo(Definitions library) {
        library.property("start", RANGE, (frame, range) -> range.start());
        library.property("end", RANGE, (frame, range) -> range.end());
        library.property("is_inclusive", RANGE, (frame, range) -> range.inclusive());
        library.property("is_exclusive", RANGE, (frame, range) -> !range.inclusive());
        library.property("is_empty", RANGE, (frame, range) -> range.isEmpty());
        library.add("contains", RANGE, INT, (frame, range, number) -> range.contains(number));
        library.add("range", INT, INT, (frame, start, end) -> new Range(start, end, false));
        library.add("range", INT, INT, INT, (frame, start, end, step) -> integers(new Range(start, end, false), step));
        library.add("range", RANGE, INT, (frame, range, step) -> integers(range, step));
        library.add("range", FLOAT, FLOAT, FLOAT, RangeFunctions::floats);
    }

    private static Steps integers(Range range, long step) {
        requireStep(step != 0);
        LongPredicate within = value ->
                (step > 0 ? value < range.end() : value > range.end()) || (range.inclusive() && value == range.end());
        return new Steps(() -> Stream.iterate(
                        OptionalLong.of(range.start()),
                        value -> value.isPresent() && within.test(value.getAsLong()),
                        value -> plus(value.getAsLong(), step))
                .<Object>map(OptionalLong::getAsLong)
                .iterator());
    }

    private static OptionalLong plus(long value, long step) {
        long next = value + step;
        return (next > value) == (step > 0) ? OptionalLong.of(next) : OptionalLong.empty();
    }

    private static Steps floats(Frame frame, double start, double end, double step) {
        requireStep(start + step != start);
        return new Steps(
                () -> Stream.iterate(start, value -> step > 0 ? value < end : value > end, value -> value + step)
                        .map(Object.class::cast)
                        .iterator());
    }

    private static void requireStep(boolean moves) {
        if (!moves) {
            throw Errors.arithmetic("The step of a range cannot be zero");
        }
    }
}
