package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.runtime.Cell;
import dev.sq.rhai.internal.runtime.Errors;
import dev.sq.rhai.internal.runtime.FnPtr;
import dev.sq.rhai.internal.runtime.Frame;

/**
 * A variable that must be sought by name: the host's, a caller's, or one that {@code eval} may have declared. Failing that,
 * the name of a function is a pointer to it.
 */
final class Named extends Variable {
    private final Visible visible;

    Named(String name, Visible visible, Location at) {
        super(name, at);
        this.visible = visible;
    }

    @Override
    Cell cell(Frame frame) {
        Cell cell = visible.find(frame, name);
        if (cell != null) {
            return cell;
        } else if (frame.environment.library().has(name)
                || frame.run.main.library().has(name)) {
            return new Cell(new FnPtr(name, frame.environment, null), true);
        }
        Object global = frame.run.registry().variable(name);
        if (global == null) {
            throw Errors.variableNotFound(name).at(at);
        }
        return new Cell(global, true);
    }
}
