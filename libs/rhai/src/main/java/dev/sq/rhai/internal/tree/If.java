package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.runtime.Frame;

/** {@code if} and {@code else}. */
final class If extends Node {
    private final Node condition;
    private final Node then;
    private final Node otherwise;

    If(Node condition, Node then, Node otherwise, Location at) {
        super(at);
        this.condition = condition;
        this.then = then;
        this.otherwise = otherwise;
    }

    @Override
    public Object eval(Frame frame) {
        return condition.test(frame) ? then.eval(frame) : otherwise.eval(frame);
    }
}
