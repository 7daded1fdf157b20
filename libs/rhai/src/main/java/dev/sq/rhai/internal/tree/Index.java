package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Indexing;
import dev.sq.rhai.internal.value.ArrayValue;
import dev.sq.rhai.internal.value.Container;

/** {@code target[index]}. */
final class Index extends Step {
    private final Node index;

    Index(Node target, Node index, Location at) {
        super(target, at);
        this.index = index;
    }

    @Override
    public Object eval(Frame frame) {
        return Container.share(peek(frame));
    }

    @Override
    Object peek(Frame frame) {
        Object container = peekTarget(frame);
        long position = integer(index, frame);
        if (container instanceof ArrayValue array && position >= 0 && position < array.size()) {
            return array.lend(array.get((int) position));
        }
        try {
            return container == OptionalChain.SKIPPED
                    ? container
                    : Indexing.get(frame, container, box(frame, position));
        } catch (ScriptError error) {
            throw error.at(at);
        }
    }

    @Override
    void store(Frame frame, Object value) {
        Object container = peekTarget(frame);
        long position = integer(index, frame);
        if (container instanceof ArrayValue array && position >= 0 && position < array.size() && !array.isShared()) {
            array.set((int) position, value);
        } else if (container != OptionalChain.SKIPPED) {
            try {
                Object key = box(frame, position);
                refuseConstantHost(frame, container);
                target.storeIfReplaced(frame, container, Indexing.set(frame, container, key, value));
            } catch (ScriptError error) {
                throw error.at(at);
            }
        }
    }

    @Override
    boolean isInert() {
        return target.isInert() && index.isInert();
    }
}
