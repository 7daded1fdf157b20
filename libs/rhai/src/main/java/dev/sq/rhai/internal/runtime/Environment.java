package dev.sq.rhai.internal.runtime;

import java.util.HashMap;
import java.util.Map;

/** What the functions of one script or module have in common. */
public final class Environment {
    final Library library;

    /** The top level's constants, which are {@code global::NAME}. */
    public final Map<String, Object> constants = new HashMap<>();

    /** The modules that the top level imported, once it has finished. */
    public Map<String, Namespace> imports = Map.of();

    public Environment(Library library) {
        this.library = library;
    }

    public Library library() {
        return library;
    }
}
