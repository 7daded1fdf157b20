package dev.sq.rhai.internal.runtime;

import dev.sq.rhai.internal.syntax.Operator;
import dev.sq.rhai.internal.value.Range;
import org.jspecify.annotations.Nullable;

/** Arithmetic on integers, which never wraps, and on floats. */
public final class Numbers {
    private Numbers() {}

    /** The result of an operator on two integers, or null if it does not apply to them. */
    static @Nullable Object integers(Operator operator, long left, long right) {
        try {
            return switch (operator) {
                case ADD -> Math.addExact(left, right);
                case SUBTRACT -> Math.subtractExact(left, right);
                case MULTIPLY -> Math.multiplyExact(left, right);
                case DIVIDE -> Math.divideExact(left, right);
                case REMAINDER -> left - Math.divideExact(left, right) * right;
                case POWER -> power(left, right);
                case AND -> left & right;
                case OR -> left | right;
                case XOR -> left ^ right;
                case SHIFT_LEFT -> shiftLeft(left, right);
                case SHIFT_RIGHT -> shiftLeft(left, -Math.max(right, -Long.SIZE));
                case RANGE, RANGE_INCLUSIVE -> new Range(left, right, operator == Operator.RANGE_INCLUSIVE);
                default -> null;
            };
        } catch (ArithmeticException failure) {
            throw Errors.arithmetic(problem(operator, right) + ": " + left + " " + operator.symbol() + " " + right);
        }
    }

    static @Nullable Double floats(Operator operator, double left, double right) {
        return switch (operator) {
            case ADD -> left + right;
            case SUBTRACT -> left - right;
            case MULTIPLY -> left * right;
            case DIVIDE -> left / right;
            case REMAINDER -> left % right;
            case POWER -> left == 1 ? 1 : Math.pow(left, right);
            default -> null;
        };
    }

    /** Floats that differ only by rounding are equal. */
    static boolean compare(Operator operator, double left, double right) {
        if (Double.isNaN(left) || Double.isNaN(right)) {
            return operator == Operator.NOT_EQUAL;
        }
        double scale = left * right == 0 ? 1 : Math.max(Math.abs(left), Math.abs(right));
        boolean equal = left == right || Math.abs(left - right) / scale <= Math.ulp(1.0);
        return operator.holds(equal ? 0 : left < right ? -1 : 1);
    }

    public static long negate(long value) {
        if (value == Long.MIN_VALUE) {
            throw Errors.arithmetic("Negation overflow: -" + value);
        }
        return -value;
    }

    private static String problem(Operator operator, long right) {
        return switch (operator) {
            case ADD -> "Addition overflow";
            case SUBTRACT -> "Subtraction overflow";
            case MULTIPLY -> "Multiplication overflow";
            case DIVIDE -> right == 0 ? "Division by zero" : "Division overflow";
            case REMAINDER -> "Modulo division by zero or overflow";
            default -> right < 0 ? "Integer raised to a negative power" : "Exponential overflow";
        };
    }

    /** A negative count shifts the other way. */
    private static long shiftLeft(long value, long count) {
        return count >= Long.SIZE ? 0 : count >= 0 ? value << count : value >> -Math.max(count, 1 - Long.SIZE);
    }

    private static long power(long base, long exponent) {
        if (exponent < 0) {
            throw new ArithmeticException("negative exponent");
        }
        long result = 1;
        long square = base;
        for (long rest = exponent; rest > 0; rest >>= 1) {
            result = (rest & 1) == 0 ? result : Math.multiplyExact(result, square);
            square = rest == 1 ? square : Math.multiplyExact(square, square);
        }
        return result;
    }
}
