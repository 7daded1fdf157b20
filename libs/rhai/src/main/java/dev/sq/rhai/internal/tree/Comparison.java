package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.runtime.Comparisons;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.syntax.Operator;

/** One of the six comparisons. */
final class Comparison extends Node {
    private final Operator operator;
    private final Node left;
    private final Node right;
    private final boolean ifLess;
    private final boolean ifEqual;
    private final boolean ifGreater;

    Comparison(Operator operator, Node left, Node right, Location at) {
        super(at);
        this.operator = operator;
        this.left = left;
        this.right = right;
        this.ifLess = operator.holds(-1);
        this.ifEqual = operator.holds(0);
        this.ifGreater = operator.holds(1);
    }

    @Override
    public Object eval(Frame frame) {
        return test(frame);
    }

    @Override
    boolean test(Frame frame) {
        long a = integer(left, frame);
        if (a == SPILLED) {
            return slowly(frame, frame.spilled, right.eval(frame));
        }
        long b = integer(right, frame);
        if (b == SPILLED) {
            return slowly(frame, a, frame.spilled);
        }
        return a < b ? ifLess : a == b ? ifEqual : ifGreater;
    }

    private boolean slowly(Frame frame, Object a, Object b) {
        try {
            return Comparisons.holds(frame, operator, a, b);
        } catch (ScriptError error) {
            throw error.at(at);
        }
    }
}
