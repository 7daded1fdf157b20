package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Operators;
import dev.sq.rhai.internal.syntax.Operator;

/** A binary operator that makes a value. Integers pass between these nodes unboxed. */
final class Arithmetic extends Node {
    private final Operator operator;
    private final Node left;
    private final Node right;
    private final boolean inert;

    Arithmetic(Operator operator, Node left, Node right, Location at) {
        super(at);
        this.operator = operator;
        this.left = left;
        this.right = right;
        this.inert = left.isInert() && right.isInert();
    }

    /** The result in the common cases, and {@link #SPILLED} where {@link Operators} must decide. Neither operand is that. */
    static long quickly(Operator operator, long a, long b) {
        // Chains of comparisons, since a switch on an enum goes through a table in another class.
        if (operator == Operator.ADD) {
            long sum = a + b;
            return ((a ^ sum) & (b ^ sum)) < 0 ? SPILLED : sum;
        } else if (operator == Operator.SUBTRACT) {
            long difference = a - b;
            return ((a ^ b) & (a ^ difference)) < 0 ? SPILLED : difference;
        } else if (operator == Operator.MULTIPLY) {
            long product = a * b;
            return Math.multiplyHigh(a, b) == product >> 63 ? product : SPILLED;
        } else if (operator == Operator.REMAINDER) {
            return b == 0 ? SPILLED : a % b;
        } else if (operator == Operator.DIVIDE) {
            return b == 0 ? SPILLED : a / b;
        } else if (operator == Operator.AND) {
            return a & b;
        } else if (operator == Operator.OR) {
            return a | b;
        } else if (operator == Operator.XOR) {
            return a ^ b;
        } else if (b < 0 || b >= Long.SIZE) {
            return SPILLED;
        }
        return operator == Operator.SHIFT_LEFT ? a << b : operator == Operator.SHIFT_RIGHT ? a >> b : SPILLED;
    }

    @Override
    public Object eval(Frame frame) {
        return box(frame, evalInteger(frame));
    }

    long evalInteger(Frame frame) {
        long a = integer(left, frame);
        if (a == SPILLED) {
            return slowly(frame, frame.spilled, right.eval(frame));
        }
        long b = integer(right, frame);
        long result = b == SPILLED ? SPILLED : quickly(operator, a, b);
        return result != SPILLED ? result : slowly(frame, a, box(frame, b));
    }

    @Override
    boolean isInert() {
        return inert;
    }

    private long slowly(Frame frame, Object a, Object b) {
        try {
            return unbox(frame, Operators.apply(frame, operator, a, b));
        } catch (ScriptError error) {
            throw error.at(at);
        }
    }
}
