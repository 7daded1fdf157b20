package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.value.Tagged;
import dev.sq.rhai.internal.value.Unit;

/** The operators that may leave their right side unevaluated. */
final class Logic {
    private Logic() {}

    static final class And extends Node {
        private final Node left;
        private final Node right;

        And(Node left, Node right, Location at) {
            super(at);
            this.left = left;
            this.right = right;
        }

        @Override
        public Object eval(Frame frame) {
            return test(frame);
        }

        @Override
        boolean test(Frame frame) {
            return left.test(frame) && right.test(frame);
        }
    }

    static final class Or extends Node {
        private final Node left;
        private final Node right;

        Or(Node left, Node right, Location at) {
            super(at);
            this.left = left;
            this.right = right;
        }

        @Override
        public Object eval(Frame frame) {
            return test(frame);
        }

        @Override
        boolean test(Frame frame) {
            return left.test(frame) || right.test(frame);
        }
    }

    static final class Coalesce extends Node {
        private final Node left;
        private final Node right;

        Coalesce(Node left, Node right, Location at) {
            super(at);
            this.left = left;
            this.right = right;
        }

        @Override
        public Object eval(Frame frame) {
            Object value = left.eval(frame);
            return Tagged.strip(value) == Unit.UNIT ? right.eval(frame) : value;
        }
    }
}
