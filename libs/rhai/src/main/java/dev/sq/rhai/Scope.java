package dev.sq.rhai;

import dev.sq.rhai.internal.runtime.Cell;
import dev.sq.rhai.internal.runtime.Environment;
import dev.sq.rhai.internal.runtime.Exit;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Namespace;
import dev.sq.rhai.internal.runtime.Run;
import dev.sq.rhai.internal.runtime.Setup;
import dev.sq.rhai.internal.runtime.Variables;
import dev.sq.rhai.internal.tree.Program;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Variables that Java gives a script and reads back. A script that runs in it leaves its top-level variables and imports
 * there for the next. It is for one thread at a time.
 */
public final class Scope {
    /** A value from Java, which is converted when an engine first needs it, since that knows the registered types. */
    private record Unconverted(@Nullable Object value, boolean constant) {}

    /** Each is a {@link Cell} or {@link Unconverted}. */
    private final Map<String, Object> variables = new LinkedHashMap<>();

    private final Map<String, Object> constants = new HashMap<>();
    private Map<String, Namespace> imports = Map.of();
    private Setup setup = Boundary.BARE;

    public Scope set(String name, @Nullable Object value) {
        variables.put(name, new Unconverted(value, false));
        return this;
    }

    public Scope setConstant(String name, @Nullable Object value) {
        variables.put(name, new Unconverted(value, true));
        return this;
    }

    public Optional<Value> get(String name) {
        return Optional.ofNullable(variables.get(name))
                .map(variable -> Boundary.enter(
                        setup, frame -> new Value(setup, cell(frame, variable).current())));
    }

    /** In the order in which they were first set. */
    public Set<String> names() {
        return Collections.unmodifiableSet(variables.keySet());
    }

    public void remove(String name) {
        variables.remove(name);
        constants.remove(name);
    }

    /** Runs a script's top level. */
    Object run(Frame frame, Program program) {
        Run run = frame.run;
        Environment environment = new Environment(program.library());
        environment.constants.putAll(constants);
        run.main = environment;
        run.imports = run.imports.with(imports);
        try {
            return Exit.caught(() -> program.run(run, environment, asVariables(frame), variables::put));
        } finally {
            imports = run.imports.visible();
            environment.imports = imports;
            constants.putAll(environment.constants);
        }
    }

    Variables asVariables(Frame frame) {
        setup = frame.run.setup;
        return name -> (Cell) variables.computeIfPresent(name, (key, variable) -> cell(frame, variable));
    }

    private static Cell cell(Frame frame, Object variable) {
        return variable instanceof Unconverted given
                ? new Cell(new ToScript(frame).convert(given.value()), given.constant())
                : (Cell) variable;
    }
}
