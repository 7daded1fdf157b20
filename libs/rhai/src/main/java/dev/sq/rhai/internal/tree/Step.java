package dev.sq.rhai.internal.tree;

import dev.sq.rhai.ErrorKind;
import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.runtime.Cell;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Types;
import org.jspecify.annotations.Nullable;

/** A property or element of a target, which is a place if the target is one. */
abstract class Step extends Node {
    final Node target;

    Step(Node target, Location at) {
        super(at);
        this.target = target;
    }

    @Override
    final @Nullable Cell rootCell(Frame frame) {
        return target.rootCell(frame);
    }

    /** Saves a virtual call for the commonest target. */
    final Object peekTarget(Frame frame) {
        return target instanceof Local local ? local.peek(frame) : target.peek(frame);
    }

    /** A host's object is changed in place, so no store into its variable would refuse a constant. */
    final void refuseConstantHost(Frame frame, Object container) {
        Cell root = Types.isBuiltIn(container.getClass()) ? null : rootCell(frame);
        if (root != null && root.isConstant()) {
            throw new ScriptError(ErrorKind.ASSIGNMENT_TO_CONSTANT, "Cannot modify a constant");
        }
    }
}
