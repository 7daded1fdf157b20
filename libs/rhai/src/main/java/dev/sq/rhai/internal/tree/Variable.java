package dev.sq.rhai.internal.tree;

import dev.sq.rhai.ErrorKind;
import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.runtime.Cell;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.value.Container;
import org.jspecify.annotations.Nullable;

/** A mention of a variable. */
abstract class Variable extends Node {
    final String name;

    Variable(String name, Location at) {
        super(at);
        this.name = name;
    }

    /** The variable's cell, which is made now if the value is still in a slot. */
    abstract Cell cell(Frame frame);

    @Override
    public Object eval(Frame frame) {
        return Container.share(peek(frame));
    }

    @Override
    Object peek(Frame frame) {
        return read(frame, cell(frame));
    }

    @Override
    void store(Frame frame, Object value) {
        Cell cell = cell(frame);
        if (cell.isConstant()) {
            throw notAssignable();
        }
        try {
            cell.set(frame.run, value);
        } catch (ScriptError error) {
            throw error.at(at);
        }
    }

    @Override
    @Nullable
    Cell rootCell(Frame frame) {
        return cell(frame);
    }

    @Override
    final boolean isInert() {
        return true;
    }

    final Object read(Frame frame, Cell cell) {
        try {
            return cell.get(frame.run);
        } catch (ScriptError error) {
            throw error.at(at);
        }
    }

    final ScriptError notAssignable() {
        return new ScriptError(ErrorKind.ASSIGNMENT_TO_CONSTANT, "Cannot modify the constant " + name)
                .with("variable", name)
                .at(at);
    }
}
