package dev.sq.rhai;

import dev.sq.rhai.internal.runtime.Namespace;
import dev.sq.rhai.internal.runtime.Registry;
import dev.sq.rhai.internal.runtime.Setup;
import dev.sq.rhai.internal.syntax.Words;
import dev.sq.rhai.internal.value.Container;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Functions, constants, types and sub-modules, from Java or from a script. It is immutable, and engines and threads can share it. */
public final class RhaiModule {
    private final Namespace namespace;
    private final List<FunctionInfo> hostFunctions;
    private final Setup setup;

    RhaiModule(Namespace namespace, List<FunctionInfo> hostFunctions, Setup setup) {
        this.namespace = namespace;
        this.hostFunctions = hostFunctions;
        this.setup = setup;
    }

    public static Builder builder() {
        return new Builder();
    }

    /** The static members of a class that are marked {@link RhaiExport}. */
    public static RhaiModule of(Class<?> annotated) {
        return AnnotatedClass.read(annotated, null);
    }

    /** The members of an object that are marked {@link RhaiExport}, static or not. */
    public static RhaiModule ofInstance(Object annotated) {
        return AnnotatedClass.read(annotated.getClass(), annotated);
    }

    /** The functions that scripts can call by name. */
    public List<FunctionInfo> functions() {
        return Stream.concat(
                        hostFunctions.stream(),
                        namespace.scriptFunctions.values().stream().map(callee -> FunctionInfo.of(callee.function())))
                .toList();
    }

    public Map<String, Value> constants() {
        Map<String, Value> constants = new LinkedHashMap<>();
        namespace.variables.forEach((name, value) -> constants.put(name, new Value(setup, value)));
        return Collections.unmodifiableMap(constants);
    }

    public Set<String> submodules() {
        return Collections.unmodifiableSet(namespace.children.keySet());
    }

    Namespace namespace() {
        return namespace;
    }

    /** Puts a module together. Of two things with one name and the same parameter types, the later is kept. */
    public static final class Builder {
        private final Map<String, @Nullable Object> constants = new LinkedHashMap<>();
        private final Map<String, Namespace> children = new LinkedHashMap<>();
        private final Map<Class<?>, String> typeNames = new LinkedHashMap<>();
        private final List<HostFunction> functions = new ArrayList<>();

        private Builder() {}

        public Builder constant(String name, @Nullable Object value) {
            constants.put(requireName(name), value);
            return this;
        }

        public Builder function(HostFunction function) {
            functions.add(function);
            return this;
        }

        public Builder type(HostType<?> type) {
            type.addTo(this);
            return this;
        }

        public Builder submodule(String name, RhaiModule module) {
            children.put(requireName(name), module.namespace);
            return this;
        }

        public RhaiModule build() {
            Namespace namespace = new Namespace();
            namespace.children.putAll(children);
            namespace.typeNames.putAll(typeNames);
            functions.forEach(function ->
                    namespace.add(function.toNative(), function.info().access() == FunctionInfo.Access.GLOBAL));
            children.values().forEach(namespace::addGlobalsOf);
            Setup setup = Boundary.bare(Registry.EMPTY.withPackage(namespace));
            constants.forEach((name, value) -> namespace.variables.put(
                    name, Boundary.enter(setup, frame -> Container.share(new ToScript(frame).convert(value)))));
            return new RhaiModule(
                    namespace,
                    functions.stream()
                            .map(HostFunction::info)
                            .filter(info -> !info.name().contains("$"))
                            .toList(),
                    setup);
        }

        void nameType(Class<?> type, String name) {
            typeNames.put(type, name);
        }
    }

    static String requireName(String name) {
        if (!Words.isFunctionName(name)) {
            throw new IllegalArgumentException("a script cannot write '" + name + "' as a name");
        }
        return name;
    }
}
