package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.runtime.Cell;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.value.Container;
import org.jspecify.annotations.Nullable;

/** A variable whose slot the compiler knows. */
final class Local extends Variable {
    final int slot;

    Local(String name, int slot, Location at) {
        super(name, at);
        this.slot = slot;
    }

    static Cell promote(Frame frame, int slot) {
        if (frame.slots[slot] instanceof Cell cell) {
            return cell;
        }
        Cell cell = new Cell(frame.slots[slot], false);
        frame.slots[slot] = cell;
        return cell;
    }

    @Override
    public Object eval(Frame frame) {
        return Container.share(peek(frame));
    }

    @Override
    Object peek(Frame frame) {
        Object held = frame.slots[slot];
        return held instanceof Cell cell ? read(frame, cell) : held;
    }

    @Override
    void store(Frame frame, Object value) {
        if (frame.slots[slot] instanceof Cell) {
            super.store(frame, value);
        } else {
            frame.slots[slot] = value;
        }
    }

    @Override
    Cell cell(Frame frame) {
        return promote(frame, slot);
    }

    @Override
    @Nullable
    Cell rootCell(Frame frame) {
        return frame.slots[slot] instanceof Cell cell ? cell : null;
    }
}
