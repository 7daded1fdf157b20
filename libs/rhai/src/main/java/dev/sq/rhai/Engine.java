package dev.sq.rhai;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.rhai.internal.Source;
import dev.sq.rhai.internal.library.JsonReader;
import dev.sq.rhai.internal.library.StandardLibrary;
import dev.sq.rhai.internal.runtime.Callee;
import dev.sq.rhai.internal.runtime.Errors;
import dev.sq.rhai.internal.runtime.Exit;
import dev.sq.rhai.internal.runtime.Namespace;
import dev.sq.rhai.internal.runtime.Native;
import dev.sq.rhai.internal.runtime.Registry;
import dev.sq.rhai.internal.runtime.Setup;
import dev.sq.rhai.internal.runtime.Signature;
import dev.sq.rhai.internal.tree.Program;
import java.io.IOException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;

/**
 * Compiles and runs Rhai scripts. It is immutable, and threads can share it. A script reaches only the standard library,
 * which has no files or network, and what was registered here. Interrupting a script's thread cancels it.
 *
 * <pre>{@code
 * Engine engine = Engine.builder().limits(Limits.sandbox()).build();
 * long answer = engine.eval(new Scope().set("x", 41), "x + 1").as(long.class);
 * }</pre>
 *
 * <p>Every method throws {@link RhaiException} if the script does not compile or fails.
 */
public final class Engine {
    private final Setup setup;

    private Engine(Builder builder) {
        ModuleResolver resolver = builder.resolver;
        setup = new Setup(
                builder.registry,
                Map.copyOf(builder.namespaces),
                (run, path, site) -> new ImportRequest(this, run, path, site).resolveWith(resolver),
                builder.limits,
                builder.dialect,
                builder.print,
                builder.debug,
                builder.progress,
                builder.allocation);
    }

    /** An engine with Rhai's default limits and no imports, which prints to standard output. */
    public static Engine create() {
        return builder().build();
    }

    public static Builder builder() {
        return new Builder();
    }

    public Limits limits() {
        return setup.limits();
    }

    public Ast compile(String script) {
        return compile("script", script);
    }

    /** Compiles a script under the name that errors will give it. */
    public Ast compile(String name, String script) {
        return Boundary.enter(setup, frame -> new Ast(Program.compile(frame.run, new Source(name, script))));
    }

    /** Reads a file in UTF-8, UTF-16 or UTF-32. */
    public Ast compile(Path file) throws IOException {
        return compile(file.toString(), ScriptFiles.read(file, limits()));
    }

    /** Gives the value of the script's last statement. */
    public Value eval(String script) {
        return eval(compile(script));
    }

    public Value eval(Ast script) {
        return eval(new Scope(), script);
    }

    public Value eval(Scope scope, String script) {
        return eval(scope, compile(script));
    }

    public Value eval(Scope scope, Ast script) {
        return Boundary.enter(setup, frame -> new Value(setup, scope.run(frame, script.program())));
    }

    /** Runs the script's top level, and then one of its functions. To do the first only once, make it a {@link #module}. */
    public Value call(Ast script, String function, @Nullable Object... arguments) {
        return call(new Scope(), script, function, arguments);
    }

    /** The same, where the function sees the variables of the scope, as with {@code f!()}. */
    public Value call(Scope scope, Ast script, String function, @Nullable Object... arguments) {
        return Boundary.enter(setup, frame -> {
            scope.run(frame, script.program());
            Callee callee = Callee.find(frame.run, frame.run.main, new Signature(function, arguments.length));
            Object[] values = new ToScript(frame).convertAll(arguments);
            if (callee == null) {
                throw Errors.functionNotFound(frame.run, function, values);
            }
            return new Value(setup, Exit.caught(() -> callee.call(frame.run, values, scope.asVariables(frame), null)));
        });
    }

    /** Calls a function that a module exports. */
    public Value call(RhaiModule module, String function, @Nullable Object... arguments) {
        return Boundary.enter(setup, frame -> {
            frame.run.imports = frame.run.imports.with(Map.of("", module.namespace()));
            Signature signature = new Signature(function, arguments.length);
            Object[] values = new ToScript(frame).convertAll(arguments);
            Callee callee = module.namespace().scriptFunctions.get(signature);
            if (callee != null) {
                return new Value(setup, Exit.caught(() -> callee.call(frame.run, values, null, null)));
            }
            Native inJava = Native.choose(module.namespace().overloads(signature), values);
            if (inJava == null) {
                throw Errors.functionNotFound(frame.run, function, values);
            }
            return new Value(setup, Exit.caught(() -> inJava.invoke(frame, values)));
        });
    }

    /** Runs a script, and gives what it exports: its functions that are not private, exported variables, and imports. */
    public RhaiModule module(Ast script) {
        return module(new Scope(), script, Namespaces.MERGED);
    }

    /** The same, with variables for the script's top level, and a choice of what its functions can reach. */
    public RhaiModule module(Scope scope, Ast script, Namespaces namespaces) {
        return Boundary.enter(
                setup,
                frame -> new RhaiModule(
                        script.program().toModule(frame.run, scope.asVariables(frame), namespaces == Namespaces.MERGED),
                        List.of(),
                        setup));
    }

    /** Converts a Java value once, for any number of scripts. */
    public Value valueOf(@Nullable Object value) {
        return Boundary.enter(setup, frame -> new Value(setup, new ToScript(frame).convert(value)));
    }

    /** Reads any JSON value, strictly. */
    public Value parseJson(String json) {
        return parseJson(json.getBytes(UTF_8));
    }

    /** The same, from UTF-8. */
    public Value parseJson(byte[] json) {
        return Boundary.enter(setup, frame -> new Value(setup, JsonReader.read(frame.run, json, false)));
    }

    /** Sets an engine up. The hooks are called on the threads that run scripts. */
    public static final class Builder {
        private final Map<String, Namespace> namespaces = new HashMap<>();
        private Registry registry = StandardLibrary.REGISTRY;
        private ModuleResolver resolver = ModuleResolver.none();
        private Limits limits = Limits.defaults();
        private Dialect dialect = Dialect.CURRENT;
        private Consumer<String> print = text -> System.out.println(text);
        private Consumer<String> debug = text -> System.err.println(text);
        private LongPredicate progress = operations -> true;
        private LongPredicate allocation = bytes -> true;

        private Builder() {}

        /** Makes a module a global package: scripts use its functions, constants and sub-modules without naming it. */
        public Builder register(RhaiModule module) {
            registry = registry.withPackage(module.namespace());
            module.namespace().children.forEach(namespaces::putIfAbsent);
            return this;
        }

        /** Lets scripts write {@code namespace::name} with no import. The module's global functions and types need no namespace. */
        public Builder register(String namespace, RhaiModule module) {
            namespaces.put(RhaiModule.requireName(namespace), module.namespace());
            registry = registry.withGlobalsOf(module.namespace());
            return this;
        }

        /** Registers one function as a global package. */
        public Builder register(HostFunction function) {
            return register(RhaiModule.builder().function(function).build());
        }

        public Builder register(HostType<?> type) {
            return register(RhaiModule.builder().type(type).build());
        }

        public Builder resolver(ModuleResolver modules) {
            resolver = modules;
            return this;
        }

        public Builder limits(Limits newLimits) {
            limits = newLimits;
            return this;
        }

        public Builder dialect(Dialect newDialect) {
            dialect = newDialect;
            return this;
        }

        /** Gets the text of each {@code print}, in place of standard output. */
        public Builder onPrint(Consumer<String> hook) {
            print = hook;
            return this;
        }

        /** Gets the text of each {@code debug}, in place of standard error. */
        public Builder onDebug(Consumer<String> hook) {
            debug = hook;
            return this;
        }

        /** Gets the count of operations every few thousand, and cancels the script by returning false. */
        public Builder onProgress(LongPredicate hook) {
            progress = hook;
            return this;
        }

        /**
         * Gets the bytes that {@link Limits#withMaxMemoryBytes} counts, about every 64 KiB and at the end of each run, so
         * that a host can bound several runs together. Returning false fails the script as that limit does.
         */
        public Builder onAllocation(LongPredicate hook) {
            allocation = hook;
            return this;
        }

        public Engine build() {
            return new Engine(this);
        }
    }
}
