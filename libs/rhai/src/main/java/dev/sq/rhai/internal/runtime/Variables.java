package dev.sq.rhai.internal.runtime;

import org.jspecify.annotations.Nullable;

/** Variables that are found by name while a script runs. */
public interface Variables {
    @Nullable
    Cell find(String name);
}
