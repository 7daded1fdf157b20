package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.testkit.EmbeddedSq;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

/** {@code sq sql} on a real terminal, which util-linux's {@code script} provides. */
@Tag("interop")
class SqlPromptTest {
    @RegisterExtension
    final EmbeddedSq node = new EmbeddedSq();

    @Test
    void aRefusalAndACancelledQueryLeadBackToThePrompt(@TempDir Path folder) throws Exception {
        Path screen = folder.resolve("screen");
        Process prompt = Run.builder(
                        Map.of("SQ_SERVER", node.address(), "TERM", "xterm", "LAUNCHER", Fixtures.LAUNCHER.toString()),
                        List.of("script", "-qec", "stty cols 120 rows 40; exec \"$LAUNCHER\" sql", "/dev/null"))
                .redirectErrorStream(true)
                .redirectOutput(screen.toFile())
                .start();
        try {
            awaitPrompts(screen, 1);
            type(prompt, "DROP TABLE x;\n");
            awaitPrompts(screen, 2);
            type(prompt, "SELECT count(*) FROM range(10000000000000);\n");
            await().until(() -> Files.readString(screen).matches("(?s).*0000000000000.*\n.*"));
            await().pollInterval(Duration.ofMillis(500)).until(() -> {
                boolean isCancelled = Files.readString(screen).contains("cancelled");
                type(prompt, isCancelled ? "" : "\3");
                return isCancelled;
            });
            awaitPrompts(screen, 3);
            type(prompt, "SELECT 4700\n+ 11 AS n;\n");

            await().untilAsserted(() -> assertThat(Files.readString(screen)).contains("4711"));
        } finally {
            prompt.descendants().forEach(ProcessHandle::destroyForcibly);
            prompt.destroyForcibly().onExit().join();
        }
    }

    private static void type(Process prompt, String keys) throws IOException {
        prompt.getOutputStream().write(keys.getBytes(UTF_8));
        prompt.getOutputStream().flush();
    }

    private static void awaitPrompts(Path screen, int count) {
        await().untilAsserted(() ->
                assertThat(Files.readString(screen).split("sql>", -1)).hasSizeGreaterThan(count));
    }
}
