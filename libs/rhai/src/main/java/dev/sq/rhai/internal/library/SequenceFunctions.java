package dev.sq.rhai.internal.library;

import static dev.sq.rhai.internal.library.Type.ANY;
import static dev.sq.rhai.internal.library.Type.ARRAY;
import static dev.sq.rhai.internal.library.Type.BLOB;
import static dev.sq.rhai.internal.library.Type.INT;
import static dev.sq.rhai.internal.library.Type.INT_OR_BYTE;
import static dev.sq.rhai.internal.library.Type.SEQUENCE;
import static dev.sq.rhai.internal.value.Unit.UNIT;

import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.value.BlobValue;
import dev.sq.rhai.internal.value.Container;
import dev.sq.rhai.internal.value.Sequence;
import dev.sq.rhai.internal.value.Span;

/** The functions that arrays and blobs both have. Positions outside are clamped or ignored, and are never an error. */
final class SequenceFunctions {
    /** Sliding elements along allocates nothing, and is done in bulk. */
    private static final int MOVES_PER_OPERATION = 64;

    private SequenceFunctions() {}

    static void addTo(Definitions library) {
        library.property("len", SEQUENCE, (frame, sequence) -> (long) sequence.size());
        library.property("is_empty", SEQUENCE, (frame, sequence) -> sequence.size() == 0);
        library.add("get", SEQUENCE, INT, (frame, sequence, index) -> {
            int position = Span.position(sequence.size(), index);
            return position < sequence.size() ? Container.share(sequence.get(position)) : absent(sequence);
        });
        library.rangedToEnd(
                "extract",
                SEQUENCE,
                (frame, sequence, start, count) -> slice(frame, sequence, Span.of(sequence.size(), start, count)));

        Definitions mutating = library.mutating();
        addWrites(mutating, ARRAY, ANY);
        addWrites(mutating, BLOB, INT_OR_BYTE);
        mutating.add("pop", SEQUENCE, (frame, sequence) -> remove(frame, sequence, -1));
        mutating.add("shift", SEQUENCE, (frame, sequence) -> remove(frame, sequence, 0));
        mutating.add("remove", SEQUENCE, INT, SequenceFunctions::remove);
        mutating.add("clear", SEQUENCE, (frame, sequence) -> cut(frame, sequence, 0, sequence.size()));
        mutating.add(
                "truncate",
                SEQUENCE,
                INT,
                (frame, sequence, length) ->
                        cut(frame, sequence, Math.clamp(length, 0, sequence.size()), sequence.size()));
        mutating.add(
                "chop",
                SEQUENCE,
                INT,
                (frame, sequence, length) ->
                        cut(frame, sequence, 0, sequence.size() - Math.clamp(length, 0, sequence.size())));
        mutating.add("reverse", SEQUENCE, SequenceFunctions::reverse);
        mutating.add(
                "split",
                SEQUENCE,
                INT,
                (frame, sequence, position) -> drain(frame, sequence, position, Long.MAX_VALUE));
        mutating.ranged("drain", SEQUENCE, SequenceFunctions::drain);
        mutating.ranged("retain", SEQUENCE, SequenceFunctions::retain);
    }

    private static <S extends Sequence, E> void addWrites(Definitions mutating, Type<S> type, Type<E> element) {
        mutating.add(
                "push", type, element, (frame, sequence, value) -> fill(frame, sequence, sequence.size(), 1, value));
        mutating.add(
                "insert",
                type,
                INT,
                element,
                (frame, sequence, index, value) ->
                        fill(frame, sequence, Span.position(sequence.size(), index), 1, value));
        mutating.add("pad", type, INT, element, (frame, sequence, length, value) -> {
            frame.run.checkArray(length);
            frame.run.chargeElements(sequence, Math.max(length, sequence.size()) - sequence.size());
            return length <= sequence.size()
                    ? UNIT
                    : fill(frame, sequence, sequence.size(), (int) (length - sequence.size()), Container.share(value));
        });
        mutating.add("set", type, INT, element, (frame, sequence, index, value) -> {
            int position = Span.position(sequence.size(), index);
            if (position < sequence.size()) {
                sequence.set(position, value);
            }
            return UNIT;
        });
        mutating.add(
                "append", type, type, (frame, sequence, more) -> splice(frame, sequence, sequence.size(), 0, more));
        mutating.ranged("splice", type, type, SequenceFunctions::splice);
    }

    private static Object absent(Sequence sequence) {
        return sequence instanceof BlobValue ? (Object) 0L : UNIT;
    }

    private static Sequence slice(Frame frame, Sequence sequence, Span span) {
        frame.run.makeElements(sequence, span.length());
        return sequence.slice(span.from(), span.to());
    }

    private static Object fill(Frame frame, Sequence sequence, int from, int count, Object value) {
        frame.run.checkArray((long) sequence.size() + count);
        frame.run.charge((sequence.size() - from) / MOVES_PER_OPERATION);
        frame.run.countElements(sequence, count);
        sequence.resize(from, from, count);
        for (int index = from; index < from + count; index++) {
            sequence.set(index, value);
        }
        return UNIT;
    }

    private static Object cut(Frame frame, Sequence sequence, int from, int to) {
        frame.run.charge((sequence.size() - from) / MOVES_PER_OPERATION);
        sequence.resize(from, to, 0);
        return UNIT;
    }

    private static Object remove(Frame frame, Sequence sequence, long index) {
        int position = Span.element(sequence.size(), index);
        if (position < 0) {
            return absent(sequence);
        }
        Object removed = sequence.get(position);
        cut(frame, sequence, position, position + 1);
        return removed;
    }

    private static Object reverse(Frame frame, Sequence sequence) {
        frame.run.chargeElements(sequence, sequence.size());
        for (int low = 0, high = sequence.size() - 1; low < high; low++, high--) {
            Object swapped = sequence.get(low);
            sequence.set(low, sequence.get(high));
            sequence.set(high, swapped);
        }
        return UNIT;
    }

    private static Object splice(Frame frame, Sequence sequence, long start, long count, Sequence replacement) {
        Span span = Span.of(sequence.size(), start, count);
        frame.run.checkArray((long) sequence.size() - span.length() + replacement.size());
        frame.run.makeElements(sequence, replacement.size());
        frame.run.charge((sequence.size() - span.from()) / MOVES_PER_OPERATION);
        sequence.replace(span.from(), span.to(), replacement);
        return UNIT;
    }

    private static Sequence drain(Frame frame, Sequence sequence, long start, long count) {
        Span span = Span.of(sequence.size(), start, count);
        Sequence removed = slice(frame, sequence, span);
        cut(frame, sequence, span.from(), span.to());
        return removed;
    }

    /** Asking to retain nothing changes nothing. */
    private static Sequence retain(Frame frame, Sequence sequence, long start, long count) {
        Span span = Span.of(sequence.size(), start, count);
        if (span.length() == 0) {
            return sequence.slice(0, 0);
        }
        Sequence tail = drain(frame, sequence, span.to(), Long.MAX_VALUE);
        Sequence removed = drain(frame, sequence, 0, span.from());
        splice(frame, removed, removed.size(), 0, tail);
        return removed;
    }
}
