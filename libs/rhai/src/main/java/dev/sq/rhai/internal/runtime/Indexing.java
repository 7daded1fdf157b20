package dev.sq.rhai.internal.runtime;

import dev.sq.rhai.ErrorKind;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.value.BlobValue;
import dev.sq.rhai.internal.value.Char;
import dev.sq.rhai.internal.value.Container;
import dev.sq.rhai.internal.value.MapValue;
import dev.sq.rhai.internal.value.Range;
import dev.sq.rhai.internal.value.Sequence;
import dev.sq.rhai.internal.value.Span;
import dev.sq.rhai.internal.value.Tagged;
import dev.sq.rhai.internal.value.Text;

/** {@code target[index]} on any value. */
public final class Indexing {
    private Indexing() {}

    /** The element, on loan from the target. */
    @SuppressWarnings("IfChainToSwitch") // A switch on types is slower, and this is a hot path.
    public static Object get(Frame frame, Object taggedTarget, Object taggedIndex) {
        Run run = frame.run;
        Object target = Tagged.strip(taggedTarget);
        Object index = Tagged.strip(taggedIndex);
        if (target instanceof MapValue map) {
            return map.lend(map.get(key(run, index)));
        } else if (target instanceof Sequence sequence) {
            return sequence.lend(sequence.get(element(run, ErrorKind.ARRAY_BOUNDS, sequence.size(), index)));
        } else if (target instanceof String text) {
            int length = length(run, text);
            if (index instanceof Range range) {
                Span span = span(length, range);
                run.makeString(span.length());
                return Text.slice(text, span);
            }
            return Text.charAt(text, element(run, ErrorKind.STRING_BOUNDS, length, index));
        } else if (target instanceof Long number) {
            long bits = Bits.get(number, bits(run, index));
            return index instanceof Range ? (Object) bits : (Object) (bits != 0);
        }
        return callHost(frame, Native.INDEX_GETTER, target, index);
    }

    /** Sets an element, and returns the target itself if that was changed in place, or else the value that replaces it. */
    public static Object set(Frame frame, Object taggedTarget, Object taggedIndex, Object value) {
        Run run = frame.run;
        Object target = Tagged.strip(taggedTarget);
        Object index = Tagged.strip(taggedIndex);
        if (target instanceof MapValue map) {
            MapValue writable = (MapValue) run.writable(map);
            run.put(writable, key(run, index), value);
            return writable;
        } else if (target instanceof Sequence sequence) {
            int position = element(run, ErrorKind.ARRAY_BOUNDS, sequence.size(), index);
            Sequence writable = (Sequence) run.writable(sequence);
            writable.set(position, sequence instanceof BlobValue ? (Object) integer(run, value) : value);
            return writable;
        } else if (target instanceof String text) {
            return Tagged.with(setText(run, text, index, value), Tagged.tagOf(taggedTarget));
        } else if (target instanceof Long number) {
            Span span = bits(run, index);
            long bits = index instanceof Range
                    ? integer(run, value)
                    : Errors.require(run, Boolean.class, "bool", value) ? 1 : 0;
            return Tagged.with(Bits.set(number, span, bits), Tagged.tagOf(taggedTarget));
        }
        callHost(frame, Native.INDEX_SETTER, target, index, value);
        return taggedTarget;
    }

    /** The length in code points. Counting them is free for most strings, and linear for the rest. */
    public static int length(Run run, String text) {
        if (text.length() > 1024) {
            run.charge(text.length() / 1024);
        }
        return Text.length(text);
    }

    private static String setText(Run run, String text, Object index, Object value) {
        int length = Text.length(text);
        Span span;
        String replacement;
        if (index instanceof Range range) {
            span = span(length, range);
            replacement = Operators.isText(Tagged.strip(value))
                    ? Tagged.strip(value).toString()
                    : Errors.require(run, String.class, "string", value);
        } else {
            element(run, ErrorKind.STRING_BOUNDS, length, index);
            // Rhai reads s[-n] from the end, but writes it as s[n]. Scripts must give the same result here as there.
            span = Span.of(length, Math.abs(integer(run, index)), 1);
            Char character = Errors.require(run, Char.class, "char", value);
            replacement = span.length() == 0 ? "" : character.toString();
        }
        run.makeString((long) text.length() - span.length() + replacement.length());
        return Text.replace(text, span, replacement);
    }

    /** Both ends of a range of characters count from the end of the string if they are negative. */
    private static Span span(int length, Range range) {
        int from = Span.position(length, range.start());
        int to = Math.min(length, Span.position(length, range.end()) + (range.inclusive() ? 1 : 0));
        return new Span(from, Math.max(from, to));
    }

    private static Span bits(Run run, Object index) {
        if (!(index instanceof Range range)) {
            return Bits.span(integer(run, index), 1);
        } else if (range.start() < 0 || range.start() >= Long.SIZE) {
            throw Errors.outOfBounds(ErrorKind.BIT_FIELD_BOUNDS, Long.SIZE, range.start());
        } else if (range.end() < 0 || (range.last() >= Long.SIZE && range.end() != Long.MAX_VALUE)) {
            throw Errors.outOfBounds(ErrorKind.BIT_FIELD_BOUNDS, Long.SIZE, range.end());
        }
        return Bits.span(range.start(), range.positions());
    }

    private static String key(Run run, Object index) {
        String key = Errors.require(run, String.class, "string", index);
        run.chargeText(key.length());
        return key;
    }

    private static int element(Run run, ErrorKind kind, int length, Object index) {
        return Errors.element(kind, length, integer(run, index));
    }

    private static long integer(Run run, Object value) {
        return value instanceof Byte small ? Byte.toUnsignedLong(small) : Errors.require(run, Long.class, "i64", value);
    }

    private static Object callHost(Frame frame, String name, Object... arguments) {
        Native indexer = Native.find(frame.run, name, arguments);
        if (indexer == null) {
            Registry registry = frame.run.registry();
            String type = Types.name(registry, arguments[0]) + " [" + Types.name(registry, arguments[1]) + "]";
            throw new ScriptError(ErrorKind.INDEXING_TYPE, "Indexer unavailable: " + type).with("type", type);
        }
        return Container.share(indexer.invoke(frame, arguments));
    }
}
