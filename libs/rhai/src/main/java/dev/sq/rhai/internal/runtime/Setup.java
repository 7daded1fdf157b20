package dev.sq.rhai.internal.runtime;

import dev.sq.rhai.Dialect;
import dev.sq.rhai.Limits;
import dev.sq.rhai.internal.Location;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;

/**
 * What an engine gives each of its runs.
 *
 * @param progress is told the operations so far, and stops the script by returning false
 * @param allocation is told the bytes allocated since it was last told, and stops the script by returning false
 */
public record Setup(
        Registry registry,
        Map<String, Namespace> namespaces,
        Loader loader,
        Limits limits,
        Dialect dialect,
        Consumer<String> print,
        Consumer<String> debug,
        LongPredicate progress,
        LongPredicate allocation) {
    /** Finds the module of an {@code import}. */
    public interface Loader {
        @Nullable
        Namespace load(Run run, String path, Location site);
    }
}
