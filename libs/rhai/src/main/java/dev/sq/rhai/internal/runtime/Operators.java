package dev.sq.rhai.internal.runtime;

import dev.sq.rhai.internal.syntax.Operator;
import dev.sq.rhai.internal.value.ArrayValue;
import dev.sq.rhai.internal.value.BlobValue;
import dev.sq.rhai.internal.value.Char;
import dev.sq.rhai.internal.value.Container;
import dev.sq.rhai.internal.value.MapValue;
import dev.sq.rhai.internal.value.Sequence;
import dev.sq.rhai.internal.value.Tagged;
import org.jspecify.annotations.Nullable;

/** The operators that make a value, on any operands. What is not built in is a function named by the symbol. */
public final class Operators {
    private Operators() {}

    public static Object apply(Frame frame, Operator operator, Object left, Object right) {
        Object result = builtIn(frame, operator, Tagged.strip(left), Tagged.strip(right));
        return result != null ? result : Native.call(frame, operator.symbol(), left, right);
    }

    /** Whether {@code left += right} changes a container in place. */
    public static boolean extendsInPlace(Object left, Object right) {
        Object added = Tagged.strip(right);
        return left instanceof ArrayValue
                || (left instanceof MapValue && added instanceof MapValue)
                || (left instanceof BlobValue
                        && (added instanceof BlobValue
                                || added instanceof Long
                                || added instanceof Byte
                                || isText(added)));
    }

    /** Does {@code +=} on a container that may be changed. */
    public static void extend(Run run, Container container, Object added) {
        if (container instanceof MapValue map) {
            MapValue other = (MapValue) added;
            run.charge(other.size());
            for (int position = 0; position < other.size(); position++) {
                run.put(map, other.keyAt(position), Container.share(other.valueAt(position)));
            }
            return;
        }
        Sequence sequence = (Sequence) container;
        int end = sequence.size();
        Object plain = sequence instanceof BlobValue ? Tagged.strip(added) : added;
        Object more = sequence instanceof BlobValue && isText(plain) ? BlobValue.of(plain.toString()) : plain;
        if (more.getClass() == sequence.getClass()) {
            run.growSequence(sequence, (long) end + ((Sequence) more).size());
            sequence.replace(end, end, (Sequence) more);
        } else {
            run.checkArray(end + 1L);
            run.countElements(sequence, 1);
            sequence.resize(end, end, 1);
            sequence.set(end, more);
        }
    }

    public static String join(Run run, String left, String right) {
        run.makeString((long) left.length() + right.length());
        return left.concat(right);
    }

    public static String without(Run run, String text, String unwanted) {
        run.chargeSearch(text, unwanted);
        return run.memory.added(text.replace(unwanted, ""));
    }

    static boolean isText(Object value) {
        return value instanceof String || value instanceof Char;
    }

    static boolean isNumber(Object value) {
        return value instanceof Double || value instanceof Long;
    }

    private static @Nullable Object builtIn(Frame frame, Operator operator, Object left, Object right) {
        if (left instanceof Long a && right instanceof Long b) {
            return Numbers.integers(operator, a, b);
        } else if (isNumber(left) && isNumber(right)) {
            return Numbers.floats(operator, ((Number) left).doubleValue(), ((Number) right).doubleValue());
        } else if (left instanceof Boolean a && right instanceof Boolean b) {
            return switch (operator) {
                case AND -> a && b;
                case OR -> a || b;
                case XOR -> a ^ b;
                default -> null;
            };
        } else if (left instanceof Byte a && right instanceof Byte b) {
            return bytes(operator, Byte.toUnsignedLong(a), Byte.toUnsignedLong(b));
        } else if (operator == Operator.SUBTRACT && left instanceof String text && isText(right)) {
            return without(frame.run, text, right.toString());
        }
        return operator == Operator.ADD ? add(frame, left, right) : null;
    }

    private static @Nullable Object add(Frame frame, Object left, Object right) {
        if (left instanceof String || right instanceof String || (left instanceof Char && right instanceof Char)) {
            boolean overridable = !isText(left)
                    ? !Types.isBuiltIn(left.getClass())
                    : !isText(right) && !Types.isBuiltIn(right.getClass());
            return overridable && Native.find(frame.run, "+", left, right) != null
                    ? null
                    : join(frame.run, Display.appended(frame, left), Display.appended(frame, right));
        } else if (left instanceof Container container
                && (left.getClass() == right.getClass() || (left instanceof BlobValue && right instanceof Char))) {
            Container sum = frame.run.copy(container);
            extend(frame.run, sum, right);
            return Tagged.with(sum, 0);
        }
        return null;
    }

    private static @Nullable Byte bytes(Operator operator, long left, long right) {
        if (!(Numbers.integers(operator, left, right) instanceof Long result)) {
            return null;
        } else if (result < 0 || result > 255) {
            throw Errors.arithmetic("Byte overflow: " + left + " " + operator.symbol() + " " + right);
        }
        return result.byteValue();
    }
}
