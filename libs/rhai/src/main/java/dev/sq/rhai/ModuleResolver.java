package dev.sq.rhai;

import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** Finds the module that an {@code import} names. It is asked each time one runs, by any thread that runs scripts. */
@FunctionalInterface
public interface ModuleResolver {
    /** Returns nothing if there is no such module. */
    Optional<RhaiModule> resolve(ImportRequest request) throws IOException;

    /** Makes every import fail. This is an engine's default. */
    static ModuleResolver none() {
        return request -> Optional.empty();
    }

    /** A fixed set of modules, by path. */
    static ModuleResolver of(Map<String, RhaiModule> modules) {
        Map<String, RhaiModule> fixed = Map.copyOf(modules);
        return request -> Optional.ofNullable(fixed.get(request.path()));
    }

    /** Asks each resolver in turn. One that fails ends the search. */
    static ModuleResolver firstOf(ModuleResolver... resolvers) {
        List<ModuleResolver> all = List.of(resolvers);
        return request -> {
            for (ModuleResolver resolver : all) {
                Optional<RhaiModule> module = resolver.resolve(request);
                if (module.isPresent()) {
                    return module;
                }
            }
            return Optional.empty();
        };
    }
}
