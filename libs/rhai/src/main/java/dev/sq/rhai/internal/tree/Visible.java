package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.runtime.Cell;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Variables;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** The variables in scope at one point of a function, newest first, for the few things that seek them by name. */
final class Visible {
    /** The variables that {@code eval} has declared at one call of it. */
    static final class Layer {
        final Map<String, Cell> cells = new LinkedHashMap<>();
    }

    /** Null for a slot that holds a {@link Layer}, or nothing. */
    private final @Nullable String name;

    private final int slot;
    private final @Nullable Visible earlier;
    /** The slots of what a closure captures, which is known only once all of it has been compiled. */
    private final Map<String, Integer> captures;

    private Visible(@Nullable String name, int slot, @Nullable Visible earlier, Map<String, Integer> captures) {
        this.name = name;
        this.slot = slot;
        this.earlier = earlier;
        this.captures = captures;
    }

    static Visible nothing(Map<String, Integer> captures) {
        return new Visible(null, -1, null, captures);
    }

    Visible with(@Nullable String declared, int declaredSlot) {
        return new Visible(declared, declaredSlot, this, captures);
    }

    @Nullable
    Cell find(Frame frame, String sought) {
        for (Visible entry = this; entry.earlier != null; entry = entry.earlier) {
            frame.run.charge(1);
            if (sought.equals(entry.name)) {
                return Local.promote(frame, entry.slot);
            } else if (entry.name == null
                    && frame.slots[entry.slot] instanceof Layer layer
                    && layer.cells.containsKey(sought)) {
                return layer.cells.get(sought);
            }
        }
        Integer captured = captures.get(sought);
        return captured != null
                ? Local.promote(frame, captured)
                : frame.outer == null ? null : frame.outer.find(sought);
    }

    Variables in(Frame frame) {
        return sought -> find(frame, sought);
    }

    /** Hands over, oldest first, the variables whose declarations have run. */
    void forEach(Frame frame, BiConsumer<String, Cell> action) {
        Deque<Visible> entries = new ArrayDeque<>();
        for (Visible entry = this; entry.earlier != null; entry = entry.earlier) {
            entries.addFirst(entry);
        }
        for (Visible entry : entries) {
            if (frame.slots[entry.slot] instanceof Layer layer) {
                layer.cells.forEach(action);
            } else if (entry.name != null && frame.slots[entry.slot] != null) {
                action.accept(entry.name, Local.promote(frame, entry.slot));
            }
        }
    }
}
