package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.runtime.Errors;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.value.Unit;

/** {@code try} and {@code catch}, and with them {@code throw}. */
final class Try extends Node {
    /** Building and unwinding an error is far more work than an ordinary step. */
    private static final int OPERATIONS_PER_CATCH = 32;

    private static final int ENTRIES_OF_AN_ERROR = 8;

    private final Node body;
    /** -1 if the error is not named. */
    private final int slot;

    private final Node handler;

    Try(Node body, int slot, Node handler, Location at) {
        super(at);
        this.body = body;
        this.slot = slot;
        this.handler = handler;
    }

    @Override
    public Object eval(Frame frame) {
        try {
            return body.eval(frame);
        } catch (ScriptError error) {
            if (!error.kind().isCatchable()) {
                throw error;
            }
            return handle(frame, error);
        }
    }

    private Object handle(Frame frame, ScriptError error) {
        frame.run.charge(OPERATIONS_PER_CATCH);
        if (slot >= 0) {
            frame.run.memory.addMap(ENTRIES_OF_AN_ERROR);
            frame.run.memory.addString(error.description().length());
            frame.slots[slot] = Errors.caught(error);
        }
        try {
            return handler.eval(frame) instanceof Jump jump ? jump : Unit.UNIT;
        } catch (ScriptError again) {
            boolean isBareThrow = again.thrown() == Unit.UNIT && again.calls().isEmpty();
            throw isBareThrow ? error.movedTo(again.location()) : again;
        }
    }

    static final class Throw extends Node {
        private final Node value;

        Throw(Node value, Location at) {
            super(at);
            this.value = value;
        }

        @Override
        public Object eval(Frame frame) {
            throw Errors.thrown(frame, value.eval(frame)).at(at);
        }
    }
}
