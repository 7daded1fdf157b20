package dev.sq.internal.schema;

import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.Map;
import java.util.function.Predicate;

/** Picks the struct or message that is the event. */
final class Roots {
    private static final String USUAL = "Event";

    private Roots() {}

    /**
     * @param declared every struct, by its dotted name
     * @param used those that are the type of a field
     */
    static <T> T choose(String file, String wanted, Map<String, T> declared, Predicate<T> used) {
        T named = declared.get(wanted.isEmpty() ? USUAL : wanted);
        if (named != null) {
            return named;
        }
        Position start = new Position(file, 1);
        List<String> topLevel =
                declared.keySet().stream().filter(name -> !name.contains(".")).toList();
        List<String> unused = topLevel.stream()
                .filter(name -> !used.test(requireNonNull(declared.get(name))))
                .toList();
        if (declared.isEmpty()) {
            throw start.error("the schema declares no struct or message; add one named " + USUAL);
        } else if (!wanted.isEmpty()) {
            throw start.error("the schema has no " + wanted + "; the root may be one of " + topLevel);
        } else if (unused.size() != 1 && topLevel.size() != 1) {
            throw start.error("any of " + (unused.isEmpty() ? topLevel : unused) + " could be the event; name one "
                    + USUAL + ", or choose one with --root");
        }
        return requireNonNull(declared.get(unused.isEmpty() ? topLevel.getFirst() : unused.getFirst()));
    }
}
