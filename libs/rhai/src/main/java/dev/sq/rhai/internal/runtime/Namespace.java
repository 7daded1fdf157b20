package dev.sq.rhai.internal.runtime;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The contents of a module. It is filled by one thread, and then only read. */
public final class Namespace {
    public final Map<String, Object> variables = new LinkedHashMap<>();
    public final Map<Signature, Callee> scriptFunctions = new LinkedHashMap<>();
    public final Map<String, Namespace> children = new LinkedHashMap<>();
    public final Map<Class<?>, String> typeNames = new LinkedHashMap<>();

    /** Script methods for one type of {@code this}, which are always global. */
    final Map<Signature, Callee> typedMethods = new HashMap<>();

    private final Map<Signature, List<Native>> natives = new HashMap<>();
    private final Map<Signature, List<Native>> globalNatives = new HashMap<>();

    /** The latest result of adding this module's global functions to a registry, which lets call sites keep their caches. */
    volatile @Nullable Registry overlay;

    /** A global function needs no namespace wherever the module is in scope. A later function hides an earlier one. */
    public void add(Native function, boolean global) {
        natives.computeIfAbsent(function.signature(), signature -> new ArrayList<>())
                .addFirst(function);
        if (global) {
            globalNatives
                    .computeIfAbsent(function.signature(), signature -> new ArrayList<>())
                    .addFirst(function);
        }
    }

    public void add(Callee callee) {
        Signature signature = callee.function().signature();
        (signature.thisType() == null ? scriptFunctions : typedMethods).put(signature, callee);
    }

    /** Takes on the global functions and the types of a sub-module. */
    public void addGlobalsOf(Namespace child) {
        child.typeNames.forEach(typeNames::putIfAbsent);
        child.typedMethods.forEach(typedMethods::putIfAbsent);
        child.globalNatives.forEach((signature, all) -> globalNatives
                .computeIfAbsent(signature, key -> new ArrayList<>())
                .addAll(all));
    }

    public Native[] overloads(Signature signature) {
        return natives(signature).stream().sorted(Native::byNarrowness).toArray(Native[]::new);
    }

    List<Native> natives(Signature signature) {
        return natives.getOrDefault(signature, List.of());
    }

    List<Native> globalNatives(Signature signature) {
        return globalNatives.getOrDefault(signature, List.of());
    }

    boolean hasGlobals() {
        return !globalNatives.isEmpty() || !typeNames.isEmpty() || !typedMethods.isEmpty();
    }
}
