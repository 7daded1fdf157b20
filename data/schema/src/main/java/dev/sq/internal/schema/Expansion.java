package dev.sq.internal.schema;

import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.Set;
import java.util.function.Supplier;

/** Bounds a schema while its named types are written out, since a few lines can stand for a vast tree. */
final class Expansion {
    private static final int MAX_DEPTH = 16;
    private static final int MAX_FIELDS = 1_000;

    private final Set<Object> open = Collections.newSetFromMap(new IdentityHashMap<>());
    private int depth;
    private int fields;

    void countField(Position at) {
        if (++fields > MAX_FIELDS) {
            throw at.error(
                    "the schema has more than " + MAX_FIELDS + " fields, counting each use of a type; split the event");
        }
    }

    /** Builds a struct, list or map. */
    <T> T nested(Position at, Supplier<T> build) {
        if (++depth > MAX_DEPTH) {
            throw at.error("structs, lists and maps nest more than " + MAX_DEPTH + " deep; flatten the schema");
        }
        T built = build.get();
        depth--;
        return built;
    }

    /** Builds what a name refers to. */
    <T> T named(Position at, String name, Object declaration, Supplier<T> build) {
        if (!open.add(declaration)) {
            throw at.error(name + " contains itself, and a table cannot be recursive; refer to it by an id instead");
        } else if (open.size() > 4 * MAX_DEPTH) {
            throw at.error("references nest more than " + 4 * MAX_DEPTH + " deep; flatten the schema");
        }
        T built = build.get();
        open.remove(declaration);
        return built;
    }
}
