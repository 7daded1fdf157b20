package dev.sq.rhai;

import dev.sq.rhai.internal.runtime.ScriptFunction;
import java.util.Collections;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/**
 * What is known of a function.
 *
 * @param parameterTypes Java's names of the types, or {@code ?} for each parameter of a script's function
 * @param description empty if it has none
 */
public record FunctionInfo(
        String name, List<String> parameterNames, List<String> parameterTypes, String description, Access access) {
    /** Where a function can be called from. */
    public enum Access {
        /** Its own script. */
        PRIVATE,
        /** Anywhere, through its module. */
        PUBLIC,
        /** Anywhere that its module is in scope, with no need to name the module. */
        GLOBAL
    }

    static FunctionInfo of(ScriptFunction function) {
        return new FunctionInfo(
                function.name(),
                function.parameters(),
                Collections.nCopies(function.parameters().size(), "?"),
                "",
                function.isPrivate() ? Access.PRIVATE : Access.PUBLIC);
    }

    /** Such as {@code scale(point: Point, by: double)}. */
    public String signature() {
        return IntStream.range(0, parameterNames.size())
                .mapToObj(index -> parameterNames.get(index)
                        + (parameterTypes.get(index).equals("?") ? "" : ": " + parameterTypes.get(index)))
                .collect(Collectors.joining(", ", name + "(", ")"));
    }
}
