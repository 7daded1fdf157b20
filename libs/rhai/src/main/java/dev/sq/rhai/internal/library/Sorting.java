package dev.sq.rhai.internal.library;

import static dev.sq.rhai.internal.library.Type.ARRAY;
import static dev.sq.rhai.internal.library.Type.FN_OR_NAME;

import dev.sq.rhai.ErrorKind;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.runtime.Comparisons;
import dev.sq.rhai.internal.runtime.FnPtr;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Native;
import dev.sq.rhai.internal.runtime.Types;
import dev.sq.rhai.internal.value.ArrayValue;
import dev.sq.rhai.internal.value.Char;
import dev.sq.rhai.internal.value.Container;
import dev.sq.rhai.internal.value.Sequence;
import dev.sq.rhai.internal.value.Tagged;
import dev.sq.rhai.internal.value.Unit;
import java.util.Comparator;
import java.util.List;
import java.util.function.BiFunction;

/** Stable sorts. Java's own would throw at a script's comparison that contradicts itself. */
final class Sorting {
    private Sorting() {}

    static void addTo(Definitions library) {
        addPair(library, "", List.of(ARRAY), (frame, values) -> natural(frame, (ArrayValue) values[0]));
        addPair(
                library,
                "_desc",
                List.of(ARRAY),
                (frame, values) -> natural(frame, (ArrayValue) values[0]).reversed());
        for (String suffix : List.of("", "_by")) {
            addPair(
                    library,
                    suffix,
                    List.of(ARRAY, FN_OR_NAME),
                    (frame, values) -> scripted(frame, FN_OR_NAME.from(frame, values[1])));
        }
    }

    static Object callWith(Frame frame, FnPtr function, Object first, Object second) {
        return Tagged.strip(
                function.call(frame, new Object[] {Container.share(first), Container.share(second)}, null, null));
    }

    /** {@code sort} changes the array, and {@code order} gives a new one. */
    private static void addPair(
            Definitions library,
            String suffix,
            List<Type<?>> types,
            BiFunction<Frame, Object[], Comparator<Object>> order) {
        Native.Body sorted = (frame, values) -> sorted(frame, (ArrayValue) values[0], order.apply(frame, values));
        library.addRaw("order" + suffix, types, sorted);
        library.replacing().addRaw("sort" + suffix, types, sorted);
    }

    private static Comparator<Object> natural(Frame frame, ArrayValue array) {
        return (left, right) -> {
            Object a = Tagged.strip(left);
            Object b = Tagged.strip(right);
            return switch (a.getClass() == b.getClass() ? a : array) {
                case Long number -> number.compareTo((Long) b);
                case Double number -> number.doubleValue() == (Double) b ? 0 : number.compareTo((Double) b);
                case String text -> Comparisons.order(frame.run, text, b);
                case Char character -> Integer.compare(character.codePoint(), ((Char) b).codePoint());
                case Boolean truth -> truth.compareTo((Boolean) b);
                case Byte number -> Byte.compareUnsigned(number, (Byte) b);
                case Unit unit -> 0;
                default ->
                    throw new ScriptError(
                            ErrorKind.FUNCTION_NOT_FOUND,
                            "Function not found: values of types " + Types.name(frame.run.registry(), a) + " and "
                                    + Types.name(frame.run.registry(), b)
                                    + " cannot be sorted without a function that compares them");
            };
        };
    }

    /** The function gives a sign, or whether its first argument comes first. */
    private static Comparator<Object> scripted(Frame frame, FnPtr function) {
        return (left, right) -> switch (callWith(frame, function, left, right)) {
            case Long sign -> Long.signum(sign);
            case Boolean before -> before ? -1 : 1;
            default -> 0;
        };
    }

    private static Sequence sorted(Frame frame, ArrayValue array, Comparator<Object> order) {
        int size = array.size();
        Sequence from = (Sequence) frame.run.copy(array);
        Sequence to = from.copy();
        for (int width = 1; width < size; width *= 2) {
            frame.run.charge(size);
            for (long start = 0; start < size; start += 2L * width) {
                merge(
                        from,
                        to,
                        (int) start,
                        (int) Math.min(size, start + width),
                        (int) Math.min(size, start + 2L * width),
                        order);
            }
            Sequence merged = to;
            to = from;
            from = merged;
        }
        return from;
    }

    private static void merge(Sequence from, Sequence to, int start, int middle, int end, Comparator<Object> order) {
        int left = start;
        int right = middle;
        for (int index = start; index < end; index++) {
            boolean takesRight = left == middle || (right < end && order.compare(from.get(right), from.get(left)) < 0);
            to.set(index, from.get(takesRight ? right++ : left++));
        }
    }
}
