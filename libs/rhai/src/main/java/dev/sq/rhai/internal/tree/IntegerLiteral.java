package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.Location;

/** An integer that is written out. */
final class IntegerLiteral extends Literal {
    final long value;

    IntegerLiteral(long value, Location at) {
        super(value, at);
        this.value = value;
    }
}
