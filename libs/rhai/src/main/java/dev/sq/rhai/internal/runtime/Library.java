package dev.sq.rhai.internal.runtime;

import java.util.Collection;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The functions of one script. */
public final class Library {
    public static final Library EMPTY = new Library(List.of());

    private final Map<Signature, ScriptFunction> functions = new LinkedHashMap<>();
    private final Set<String> names = new HashSet<>();
    private final Set<String> typedNames = new HashSet<>();

    /** Of two functions with one signature, the later is kept. */
    public Library(List<ScriptFunction> all) {
        for (ScriptFunction function : all) {
            functions.put(function.signature(), function);
            (function.signature().thisType() == null ? names : typedNames).add(function.name());
        }
    }

    public @Nullable ScriptFunction get(Signature signature) {
        return functions.get(signature);
    }

    public boolean has(String name) {
        return names.contains(name);
    }

    /** Whether a method of this name is for one type only. */
    public boolean hasTyped(String name) {
        return typedNames.contains(name);
    }

    public Collection<ScriptFunction> functions() {
        return functions.values();
    }
}
