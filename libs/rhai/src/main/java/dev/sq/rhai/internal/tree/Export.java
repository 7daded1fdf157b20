package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.runtime.Cell;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Namespace;
import dev.sq.rhai.internal.value.Container;
import dev.sq.rhai.internal.value.Unit;

/** {@code export}. It leaves what it names in a slot, and a module takes the value that this has at the end. */
final class Export extends Node {
    private final Variable variable;
    private final String alias;
    private final int slot;
    private final boolean mayBeModule;

    Export(Variable variable, String alias, int slot, boolean mayBeModule) {
        super(variable.at);
        this.variable = variable;
        this.alias = alias;
        this.slot = slot;
        this.mayBeModule = mayBeModule;
    }

    @Override
    public Object eval(Frame frame) {
        Namespace module =
                mayBeModule && !(variable instanceof Local) ? frame.run.imports.find(frame.run, variable.name) : null;
        frame.slots[slot] = module != null ? module : variable.cell(frame);
        return Unit.UNIT;
    }

    void addTo(Namespace module, Frame frame) {
        if (frame.slots[slot] instanceof Cell cell) {
            module.variables.put(alias, Container.share(cell.get(frame.run)));
        } else if (frame.slots[slot] instanceof Namespace child) {
            module.children.remove(variable.name);
            module.children.put(alias, child);
        }
    }
}
