package dev.sq.rhai.internal.runtime;

import dev.sq.rhai.internal.syntax.Operator;
import dev.sq.rhai.internal.value.BlobValue;
import dev.sq.rhai.internal.value.Char;
import dev.sq.rhai.internal.value.Container;
import dev.sq.rhai.internal.value.MapValue;
import dev.sq.rhai.internal.value.Range;
import dev.sq.rhai.internal.value.Sequence;
import dev.sq.rhai.internal.value.Tagged;
import dev.sq.rhai.internal.value.Text;
import dev.sq.rhai.internal.value.Timestamp;
import dev.sq.rhai.internal.value.Unit;

/** The six comparisons, on any operands. Values of different types are unequal, and neither is less. */
public final class Comparisons {
    private Comparisons() {}

    public static boolean holds(Frame frame, Operator operator, Object left, Object right) {
        return holds(frame, operator, Tagged.strip(left), Tagged.strip(right), 0);
    }

    public static boolean equal(Frame frame, Object left, Object right) {
        return holds(frame, Operator.EQUAL, left, right);
    }

    /** Orders two strings or characters by code point. */
    public static int order(Run run, Object left, Object right) {
        String first = left.toString();
        String second = right.toString();
        run.chargeText(Math.min(first.length(), second.length()));
        return Text.compare(first, second);
    }

    private static boolean holds(Frame frame, Operator operator, Object left, Object right, int level) {
        boolean equality = operator == Operator.EQUAL || operator == Operator.NOT_EQUAL;
        if (equality && left instanceof String a && right instanceof String b) {
            frame.run.chargeText(Math.min(a.length(), b.length()));
            return a.equals(b) == (operator == Operator.EQUAL);
        } else if (left instanceof Long a && right instanceof Long b) {
            return operator.holds(Long.compare(a, b));
        } else if (Operators.isNumber(left) && Operators.isNumber(right)) {
            return Numbers.compare(operator, ((Number) left).doubleValue(), ((Number) right).doubleValue());
        } else if (left instanceof Char a && right instanceof Char b) {
            return operator.holds(Integer.compare(a.codePoint(), b.codePoint()));
        } else if (Operators.isText(left) && Operators.isText(right)) {
            return operator.holds(order(frame.run, left, right));
        } else if (left.getClass() != right.getClass()) {
            boolean unrelated = Types.isBuiltIn(left.getClass())
                    && Types.isBuiltIn(right.getClass())
                    && !(left instanceof Number && right instanceof Number);
            return unrelated ? operator == Operator.NOT_EQUAL : byHost(frame, operator, left, right);
        }
        return switch (left) {
            case Unit unit -> operator == Operator.EQUAL;
            case Boolean value -> operator.holds(value.compareTo((Boolean) right));
            case Byte value -> operator.holds(Byte.compareUnsigned(value, (Byte) right));
            case Timestamp time -> operator.holds(Long.signum(time.nanos() - ((Timestamp) right).nanos()));
            case Range range when equality -> operator.holds(range.equals(right) ? 0 : 1);
            case Container container
            when equality -> operator.holds(sameContents(frame, container, (Container) right, level) ? 0 : 1);
            default -> byHost(frame, operator, left, right);
        };
    }

    private static boolean byHost(Frame frame, Operator operator, Object left, Object right) {
        Native function = Native.find(frame.run, operator.symbol(), left, right);
        if (function != null) {
            return Errors.require(frame.run, Boolean.class, "bool", function.invoke(frame, new Object[] {left, right}));
        } else if (operator == Operator.NOT_EQUAL && Native.find(frame.run, "==", left, right) != null) {
            return !byHost(frame, Operator.EQUAL, left, right);
        } else if (left.getClass() == right.getClass() || (left instanceof Number && right instanceof Number)) {
            throw Errors.functionNotFound(frame.run, operator.symbol(), left, right);
        }
        return operator == Operator.NOT_EQUAL;
    }

    private static boolean sameContents(Frame frame, Container left, Container right, int level) {
        if (left.size() != right.size()) {
            return false;
        } else if (left instanceof BlobValue blob) {
            frame.run.chargeText(blob.size());
            return blob.hasBytesOf((BlobValue) right);
        }
        for (int index = 0; index < left.size(); index++) {
            frame.run.descend(level);
            Object ours;
            Object theirs;
            if (left instanceof MapValue map && right instanceof MapValue other) {
                frame.run.chargeText(map.keyAt(index).length());
                int position = other.find(map.keyAt(index));
                if (position < 0) {
                    return false;
                }
                ours = map.valueAt(index);
                theirs = other.valueAt(position);
            } else {
                ours = ((Sequence) left).get(index);
                theirs = ((Sequence) right).get(index);
            }
            if (!holds(frame, Operator.EQUAL, Tagged.strip(ours), Tagged.strip(theirs), level + 1)) {
                return false;
            }
        }
        return true;
    }
}
