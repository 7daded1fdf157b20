package dev.sq.system;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import java.util.stream.Stream;

/** The distribution of SQ 0.1.0. It is built from this repository's history once, and kept in {@code ~/.cache/sq}. */
record Release(Path home) {
    private static final String COMMIT = "a498247d7446c4258a935dee5f254ae14251b16f";
    private static final Duration BUILD_PATIENCE = Duration.ofMinutes(10);

    private static final String BUILD = """
            set -eu
            work=$2.work
            rm -rf "$work" "$2.new" && mkdir "$work"
            git -C "$0" archive --output "$work/sources.tar" "$1"
            cd "$work" && tar -xf sources.tar
            .mvn/run --quiet --projects app --also-make -Dmaven.test.skip=true package >&2
            mv app/target/dist/sq "$2.new" && mv "$2.new" "$2"
            cd / && rm -rf "$work"
            # The cache only shortens each start.
            "$2/libexec/make-start-cache" || true
            """;

    static synchronized Release get() throws IOException, InterruptedException {
        Path cache = Files.createDirectories(Path.of(System.getProperty("user.home"), ".cache/sq/releases"));
        Path home = cache.resolve(COMMIT);
        try (FileChannel turn = FileChannel.open(cache.resolve("lock"), CREATE, WRITE)) {
            turn.lock();
            if (!Files.exists(home)) {
                Run found = Run.program(Map.of(), "git", "-C", Fixtures.ROOT, "cat-file", "-e", COMMIT + "^{commit}");
                assertThat(found.status())
                        .withFailMessage(
                                "git does not have the release's commit %s; in a shallow clone, run git fetch --unshallow%n%s",
                                COMMIT, found.err())
                        .isZero();
                Run.program(BUILD_PATIENCE, Map.of(), "sh", "-c", BUILD, Fixtures.ROOT, COMMIT, home)
                        .succeeded();
            }
        }
        return new Release(home);
    }

    Path launcher() {
        return home.resolve("bin/sq");
    }

    /** Runs the release's own command line, which is a program on the release's SDK. */
    Run sq(Map<String, String> environment, Object... arguments) throws IOException, InterruptedException {
        return Run.program(
                environment,
                Stream.concat(Stream.of(launcher()), Stream.of(arguments)).toArray());
    }
}
