package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.runtime.Cell;
import dev.sq.rhai.internal.runtime.Errors;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Namespace;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A variable of a module, or {@code global::NAME}. It is constant. */
final class Qualified extends Variable {
    private final List<String> path;
    private final String member;

    Qualified(List<String> path, String member, Location at) {
        super(String.join("::", path) + "::" + member, at);
        this.path = path;
        this.member = member;
    }

    /** The module at a path, or null if only the start of the path exists. */
    static @Nullable Namespace module(Frame frame, List<String> path, Location at) {
        Namespace module = frame.run.imports.find(frame.run, path.getFirst());
        module = module != null ? module : frame.run.setup.namespaces().get(path.getFirst());
        if (module == null) {
            throw Errors.moduleNotFound(path.getFirst()).at(at);
        }
        for (int depth = 1; depth < path.size() && module != null; depth++) {
            module = module.children.get(path.get(depth));
        }
        return module;
    }

    @Override
    Cell cell(Frame frame) {
        Object value;
        if (path.size() == 1 && path.getFirst().equals("global")) {
            value = frame.environment.constants.get(member);
        } else {
            Namespace module = module(frame, path, at);
            value = module == null ? null : module.variables.get(member);
        }
        if (value == null) {
            throw Errors.variableNotFound(name).at(at);
        }
        return new Cell(value, true);
    }
}
