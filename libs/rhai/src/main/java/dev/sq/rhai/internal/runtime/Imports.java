package dev.sq.rhai.internal.runtime;

import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** The modules in scope, newest first, and the registry that their global functions make. */
public final class Imports {
    private final Map<String, Namespace> modules;
    private final @Nullable Imports earlier;
    private final Registry registry;

    private Imports(Map<String, Namespace> modules, @Nullable Imports earlier, Registry registry) {
        this.modules = modules;
        this.earlier = earlier;
        this.registry = registry;
    }

    public static Imports none(Registry registry) {
        return new Imports(Map.of(), null, registry);
    }

    public Imports with(Map<String, Namespace> added) {
        Registry extended = registry;
        for (Namespace module : added.values()) {
            extended = extended.withGlobalsOf(module);
        }
        return new Imports(added, this, extended);
    }

    public @Nullable Namespace find(Run run, String alias) {
        for (Imports layer = this; layer != null; layer = layer.earlier) {
            run.charge(1);
            Namespace module = layer.modules.get(alias);
            if (module != null) {
                return module;
            }
        }
        return null;
    }

    /** Every alias that is in scope. */
    public Map<String, Namespace> visible() {
        Map<String, Namespace> visible = new TreeMap<>();
        for (Imports layer = this; layer != null; layer = layer.earlier) {
            layer.modules.forEach(visible::putIfAbsent);
        }
        return visible;
    }

    /** Hidden aliases count too. */
    public int size() {
        int size = 0;
        for (Imports layer = this; layer != null; layer = layer.earlier) {
            size += layer.modules.size();
        }
        return size;
    }

    Registry registry() {
        return registry;
    }
}
