package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.runtime.Errors;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Namespace;
import dev.sq.rhai.internal.runtime.Run;
import dev.sq.rhai.internal.value.Unit;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** {@code import}. */
final class Import extends Node {
    private final Node path;
    private final @Nullable String alias;

    Import(Node path, @Nullable String alias) {
        super(path.at);
        this.path = path;
        this.alias = alias;
    }

    @Override
    public Object eval(Frame frame) {
        Run run = frame.run;
        try {
            String name = Errors.require(run, String.class, "string", path.eval(frame));
            run.chargeText(name.length());
            run.countImport();
            Namespace module = run.load(name, at);
            if (module == null) {
                throw Errors.moduleNotFound(name);
            }
            // Without an alias, only its global functions can be reached.
            run.imports = run.imports.with(Map.of(alias == null ? "" : alias, module));
            return Unit.UNIT;
        } catch (ScriptError error) {
            throw error.at(at);
        }
    }
}
