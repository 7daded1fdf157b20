package dev.sq.internal.query;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.stream.Stream;

/** The folder of one child, for all that it writes. Whichever of child and parent outlives the other deletes it. */
record Scratch(Path folder) {
    private static final int ATTEMPTS = 20;

    static Scratch create() throws IOException {
        return new Scratch(Files.createTempDirectory("sq-query-").toRealPath());
    }

    /** DuckDB makes it when a query first spills. */
    Path spillFolder() {
        return folder.resolve("spill");
    }

    void empty() throws IOException {
        try (Stream<Path> paths = Files.walk(folder)) {
            for (Path path : paths.skip(1).sorted(Comparator.reverseOrder()).toList()) {
                Files.deleteIfExists(path);
            }
        }
    }

    void delete() {
        for (int i = 0; i < ATTEMPTS && Files.exists(folder, LinkOption.NOFOLLOW_LINKS); i++) {
            try {
                empty();
                Files.delete(folder);
            } catch (IOException | UncheckedIOException _) {
                // A query may still be spilling.
            }
        }
    }
}
