package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.runtime.Cell;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.value.Unit;
import org.jspecify.annotations.Nullable;

/** Statements that give a variable, or a part of one, its value. */
final class Assignments {
    private Assignments() {}

    /** {@code let}, and the keeping of a temporary. */
    static final class Declare extends Node {
        private final int slot;
        private final Node value;

        Declare(int slot, Node value, Location at) {
            super(at);
            this.slot = slot;
            this.value = value;
        }

        @Override
        public Object eval(Frame frame) {
            frame.slots[slot] = value.eval(frame);
            return Unit.UNIT;
        }
    }

    /** {@code const}. One at the top level is {@code global::NAME} too. */
    static final class DeclareConstant extends Node {
        private final int slot;
        private final @Nullable String globalName;
        private final Node value;

        DeclareConstant(int slot, @Nullable String globalName, Node value, Location at) {
            super(at);
            this.slot = slot;
            this.globalName = globalName;
            this.value = value;
        }

        @Override
        public Object eval(Frame frame) {
            Object constant = value.eval(frame);
            frame.slots[slot] = new Cell(constant, true);
            if (globalName != null) {
                frame.environment.constants.put(globalName, constant);
            }
            return Unit.UNIT;
        }
    }

    static final class Assign extends Node {
        private final Node target;
        private final Node value;

        Assign(Node target, Node value, Location at) {
            super(at);
            this.target = target;
            this.value = value;
        }

        @Override
        public Object eval(Frame frame) {
            Object assigned = value.eval(frame);
            if (target instanceof Local local) {
                local.store(frame, assigned);
            } else {
                target.store(frame, assigned);
            }
            return Unit.UNIT;
        }
    }

    /** Reads a temporary. It has one reader, so its value needs no marking as shared. */
    static final class Temporary extends Node {
        private final int slot;

        Temporary(int slot, Location at) {
            super(at);
            this.slot = slot;
        }

        @Override
        public Object eval(Frame frame) {
            return frame.slots[slot];
        }

        @Override
        boolean isInert() {
            return true;
        }
    }
}
