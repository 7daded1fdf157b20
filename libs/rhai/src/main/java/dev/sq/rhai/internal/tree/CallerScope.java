package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.runtime.Cell;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Variables;
import dev.sq.rhai.internal.value.Container;
import java.util.HashMap;
import java.util.Map;

/** The variables that a call with {@code !} opens to the function. The classic dialect gives it copies. */
record CallerScope(Visible visible, boolean copies) {
    Variables open(Frame frame) {
        if (!copies) {
            return visible.in(frame);
        }
        Map<String, Cell> copied = new HashMap<>();
        return name -> {
            Cell original = copied.containsKey(name) ? null : visible.find(frame, name);
            if (original != null) {
                copied.put(name, new Cell(Container.share(original.get(frame.run)), original.isConstant()));
            }
            return copied.get(name);
        };
    }
}
