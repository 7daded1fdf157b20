package dev.sq.system;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.testkit.EmbeddedSq;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Debian's Sarama, unmodified. */
@Tag("interop")
class SaramaTest {
    @Test
    void itManagesProducesAndCommitsWithTheVersionsThatItAssumes(@TempDir Path folder) throws Exception {
        Path program = folder.resolve("with_sarama");
        Run.program(
                        Duration.ofMinutes(5),
                        Map.of("GOPATH", "/usr/share/gocode", "GO111MODULE", "off", "CGO_ENABLED", "0"),
                        "go",
                        "build",
                        "-o",
                        program,
                        "src/test/go/with_sarama.go")
                .succeeded();
        try (EmbeddedSq sq = new EmbeddedSq().start()) {
            for (String version : List.of("0.11.0.0", "1.0.0", "2.2.0")) {
                assertThat(Run.program(Map.of(), program, sq.kafkaAddress(), version, Fixtures.uniqueName())
                                .succeeded()
                                .lines())
                        .as(version)
                        .containsExactly(
                                "retention 86400000",
                                "read 0",
                                "read 1",
                                "read 2",
                                "read 3",
                                "committed 4 note",
                                "group consumer");
            }
        }
    }
}
