package dev.sq.rhai.internal.runtime;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** The functions, variables and types that need no namespace: those of one module, in front of those of another registry. */
public final class Registry {
    public static final Registry EMPTY = new Registry(null, new Namespace(), true);

    private final @Nullable Registry parent;
    private final Namespace module;
    private final boolean whole;
    private final boolean hasTypes;
    private final Map<Signature, Native[]> overloads = new ConcurrentHashMap<>();

    private Registry(@Nullable Registry parent, Namespace module, boolean whole) {
        this.parent = parent;
        this.module = module;
        this.whole = whole;
        this.hasTypes = !module.typeNames.isEmpty() || (parent != null && parent.hasTypes);
    }

    /** Adds everything in a module. */
    public Registry withPackage(Namespace added) {
        return new Registry(this, added, true);
    }

    /** Adds the global functions and the types of a module. */
    public Registry withGlobalsOf(Namespace added) {
        if (!added.hasGlobals() || includes(added)) {
            return this;
        }
        Registry overlay = added.overlay;
        if (overlay == null || overlay.parent != this) {
            overlay = new Registry(this, added, false);
            added.overlay = overlay;
        }
        return overlay;
    }

    /** In the order in which they are tried. */
    public Native[] natives(Signature signature) {
        Native[] known = overloads.get(signature);
        if (known != null) {
            return known;
        }
        List<Native> found = new ArrayList<>();
        for (Registry layer = this; layer != null; layer = layer.parent) {
            found.addAll(layer.whole ? layer.module.natives(signature) : List.of());
            found.addAll(layer.module.globalNatives(signature));
        }
        found.sort(Native::byNarrowness);
        Native[] sorted = found.toArray(new Native[0]);
        // Scripts can make up names without end, so misses are not kept.
        if (sorted.length > 0) {
            overloads.put(signature, sorted);
        }
        return sorted;
    }

    public @Nullable Callee scriptFunction(Signature signature) {
        Callee own = whole && signature.thisType() == null
                ? module.scriptFunctions.get(signature)
                : module.typedMethods.get(signature);
        return own != null || parent == null ? own : parent.scriptFunction(signature);
    }

    public boolean hasTypedMethods() {
        return !module.typedMethods.isEmpty() || (parent != null && parent.hasTypedMethods());
    }

    public @Nullable Object variable(String name) {
        Object own = whole ? module.variables.get(name) : null;
        return own != null || parent == null ? own : parent.variable(name);
    }

    /** The name under which the host registered an object's class, or one of its parents. */
    public @Nullable String typeName(Object value) {
        if (!hasTypes) {
            return null;
        }
        String exact = module.typeNames.get(value.getClass());
        if (exact != null) {
            return exact;
        }
        for (Map.Entry<Class<?>, String> type : module.typeNames.entrySet()) {
            if (type.getKey().isInstance(value)) {
                return type.getValue();
            }
        }
        return parent == null ? null : parent.typeName(value);
    }

    private boolean includes(Namespace sought) {
        return module == sought || (parent != null && parent.includes(sought));
    }
}
