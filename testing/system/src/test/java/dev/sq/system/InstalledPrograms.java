package dev.sq.system;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;

/** What {@code .ci/install-programs} has installed. */
final class InstalledPrograms {
    private InstalledPrograms() {}

    static Path find(String relative) {
        Path cache = Path.of(System.getenv().getOrDefault("XDG_CACHE_HOME", System.getenv("HOME") + "/.cache"));
        Path path = cache.resolve("sq/interop").resolve(relative);
        assertThat(path).as("what .ci/install-programs installs").exists();
        return path;
    }
}
