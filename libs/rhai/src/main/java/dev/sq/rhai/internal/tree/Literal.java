package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.runtime.Frame;

/** A value that is written out. */
class Literal extends Node {
    private final Object constant;

    Literal(Object constant, Location at) {
        super(at);
        this.constant = constant;
    }

    static Literal of(Object value, Location at) {
        return value instanceof Long number && number != SPILLED
                ? new IntegerLiteral(number, at)
                : new Literal(value, at);
    }

    @Override
    public final Object eval(Frame frame) {
        return constant;
    }

    @Override
    final boolean isInert() {
        return true;
    }
}
