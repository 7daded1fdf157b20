package dev.sq.rhai;

import dev.sq.rhai.internal.value.Text;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Loads {@code import "a/b"} from {@code a/b.rhai} in a base folder. Paths are relative to that folder whichever script
 * imports them, and neither {@code ..} nor a link can lead out of it.
 */
public final class FileModuleResolver implements ModuleResolver {
    private static final String EXTENSION = ".rhai";

    private final Path base;
    private final boolean caches;
    private final Map<Path, RhaiModule> cache = new ConcurrentHashMap<>();

    private FileModuleResolver(Path base, boolean caches) {
        this.base = base.toAbsolutePath().normalize();
        this.caches = caches;
    }

    /** Runs each module once, and keeps what it exports. */
    public static FileModuleResolver in(Path base) {
        return new FileModuleResolver(base, true);
    }

    /** A resolver that reads and runs a module at every import. */
    public FileModuleResolver withoutCache() {
        return new FileModuleResolver(base, false);
    }

    public void clearCache() {
        cache.clear();
    }

    @Override
    public Optional<RhaiModule> resolve(ImportRequest request) throws IOException {
        Path file;
        try {
            file = base.resolve(request.path().endsWith(EXTENSION) ? request.path() : request.path() + EXTENSION)
                    .normalize();
        } catch (InvalidPathException noSuchName) {
            return Optional.empty();
        }
        requireInside(base, file, request);
        RhaiModule module = cache.get(file);
        if (module == null && Files.isRegularFile(file)) {
            Path real = file.toRealPath();
            requireInside(base.toRealPath(), real, request);
            Engine engine = request.engine();
            module = request.evaluate(
                    engine.compile(base.relativize(file).toString(), ScriptFiles.read(real, engine.limits())));
            if (caches) {
                cache.put(file, module);
            }
        }
        return Optional.ofNullable(module);
    }

    private static void requireInside(Path folder, Path file, ImportRequest request) {
        if (!file.startsWith(folder)) {
            throw new RhaiException(
                    ErrorKind.MODULE_NOT_FOUND,
                    "Module not found: " + Text.abridge(request.path()) + " is outside the folder of modules");
        }
    }
}
