package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.Location;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The variables of one function while it is compiled. Every declaration has a slot of its own. */
final class Slots {
    private record Declared(
            String name,
            int slot,
            boolean constant,
            @Nullable Declared hidden) {}

    /** The state at the start of a block. */
    record Mark(Visible visible, int declared, int latestLayer) {}

    private final @Nullable Slots enclosing;
    private final Map<String, Declared> byName = new HashMap<>();
    private final List<Declared> declared = new ArrayList<>();
    private final Map<String, Integer> captureSlots = new LinkedHashMap<>();
    private final List<Variable> captured = new ArrayList<>();
    private final Visible nothing = Visible.nothing(captureSlots);
    private Visible visible = nothing;
    private int count;
    private int thisSlot = -1;
    private int latestLayer = -1;

    /** Only a closure has an enclosing function. */
    Slots(@Nullable Slots enclosing) {
        this.enclosing = enclosing;
    }

    int allocate() {
        return count++;
    }

    int declare(String name, boolean constant) {
        Declared variable = new Declared(name, allocate(), constant, byName.get(name));
        byName.put(name, variable);
        declared.add(variable);
        visible = visible.with(name, variable.slot());
        return variable.slot();
    }

    /** Makes room for what an {@code eval} declares, which may hide any earlier variable. */
    int declareLayer() {
        latestLayer = allocate();
        visible = visible.with(null, latestLayer);
        return latestLayer;
    }

    Variable resolve(String name, Location at) {
        Declared variable = byName.get(name);
        if (variable != null && variable.slot() > latestLayer) {
            return new Local(name, variable.slot(), at);
        } else if (variable == null && enclosing != null && !captureSlots.containsKey(name)) {
            captured.add(enclosing.resolve(name, at));
            captureSlots.put(name, allocate());
        }
        Integer capture = captureSlots.get(name);
        return latestLayer >= 0
                ? new Named(name, visible, at)
                : capture != null ? new Local(name, capture, at) : new Named(name, nothing, at);
    }

    Variable resolveThis(Location at) {
        thisSlot = thisSlot < 0 ? allocate() : thisSlot;
        return new Local("this", thisSlot, at);
    }

    boolean isConstant(String name) {
        Declared variable = byName.get(name);
        return variable != null && variable.constant() && variable.slot() > latestLayer;
    }

    Mark mark() {
        return new Mark(visible, declared.size(), latestLayer);
    }

    /** Forgets what was declared since the mark. */
    void reset(Mark mark) {
        while (declared.size() > mark.declared()) {
            Declared variable = declared.removeLast();
            byName.compute(variable.name(), (name, current) -> variable.hidden());
        }
        visible = mark.visible();
        latestLayer = mark.latestLayer();
    }

    Visible visible() {
        return visible;
    }

    int count() {
        return count;
    }

    int thisSlot() {
        return thisSlot;
    }

    int[] captureSlots() {
        return captureSlots.values().stream().mapToInt(Integer::intValue).toArray();
    }

    /** The enclosing function's variables, in the order of {@link #captureSlots}. */
    Variable[] captured() {
        return captured.toArray(new Variable[0]);
    }
}
