package dev.sq.rhai.internal.syntax;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;

/** Counts how deep the parser is, so that neither it nor the evaluator recurses without bound. */
final class Nesting {
    private int limit;
    private int depth;

    void limitTo(int newLimit) {
        limit = newLimit;
    }

    void enter(Location at) {
        if (++depth > limit) {
            throw ScriptError.syntax("This expression is nested or chained more than " + limit + " deep", at);
        }
    }

    void leave(int levels) {
        depth -= levels;
    }
}
