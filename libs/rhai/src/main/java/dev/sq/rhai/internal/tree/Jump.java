package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.runtime.Frame;

/**
 * What a statement gives in place of a value to leave its loop or function. Blocks and branches pass it on, which is far
 * cheaper than an exception. Only a jump from the middle of an expression is thrown.
 */
enum Jump {
    BREAK,
    CONTINUE,
    RETURN;

    private static final class Thrown extends RuntimeException {
        private final Jump jump;

        Thrown(Jump jump) {
            super(null, null, false, false);
            this.jump = jump;
        }
    }

    /** {@code break}, {@code continue} or {@code return}. */
    static final class Start extends Node {
        private final Jump jump;
        private final Node value;

        Start(Jump jump, Node value, Location at) {
            super(at);
            this.jump = jump;
            this.value = value;
        }

        @Override
        public Object eval(Frame frame) {
            frame.carried = value.eval(frame);
            return jump;
        }
    }

    /** Surrounds an operand that may jump. */
    static final class Escape extends Node {
        private final Node operand;

        Escape(Node operand) {
            super(operand.at);
            this.operand = operand;
        }

        @Override
        public Object eval(Frame frame) {
            Object value = operand.eval(frame);
            if (value instanceof Jump jump) {
                throw new Thrown(jump);
            }
            return value;
        }
    }

    /** Surrounds the body of a loop or function that has an {@link Escape} in it. */
    static final class Landing extends Node {
        private final Node body;

        Landing(Node body) {
            super(body.at);
            this.body = body;
        }

        @Override
        public Object eval(Frame frame) {
            try {
                return body.eval(frame);
            } catch (Thrown thrown) {
                return thrown.jump;
            }
        }
    }

    /** Surrounds the body of a function that has a {@code return} in it. */
    static final class End extends Node {
        private final Node body;

        End(Node body) {
            super(body.at);
            this.body = body;
        }

        @Override
        public Object eval(Frame frame) {
            Object value = body.eval(frame);
            return value == RETURN ? frame.carried : value;
        }
    }
}
