package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.value.Container;
import dev.sq.rhai.internal.value.Tagged;
import dev.sq.rhai.internal.value.Unit;

/** A chain with {@code ?.} or {@code ?[}. A guard turns {@code ()} into a marker, which the later links pass on. */
final class OptionalChain extends Node {
    /** The marker. */
    enum Link {
        SKIPPED
    }

    static final Link SKIPPED = Link.SKIPPED;

    private final Node chain;

    OptionalChain(Node chain) {
        super(chain.at);
        this.chain = chain;
    }

    @Override
    public Object eval(Frame frame) {
        Object value = chain.eval(frame);
        return value == SKIPPED ? Unit.UNIT : value;
    }

    static final class Guard extends Step {
        Guard(Node target) {
            super(target, target.at);
        }

        @Override
        public Object eval(Frame frame) {
            return Container.share(peek(frame));
        }

        @Override
        Object peek(Frame frame) {
            Object value = peekTarget(frame);
            return Tagged.strip(value) == Unit.UNIT ? SKIPPED : value;
        }

        @Override
        void store(Frame frame, Object value) {
            target.store(frame, value);
        }
    }
}
