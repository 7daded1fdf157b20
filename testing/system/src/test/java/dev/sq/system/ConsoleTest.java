package dev.sq.system;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/** The console in Chromium. The script fails on any error in the page, and on any request to another origin. */
@Tag("interop")
@ExtendWith(HostNetwork.class)
class ConsoleTest {
    @Test
    void everyViewWorksAndShowsHostileContentAsText(@TempDir Path folder) throws Exception {
        try (NodeProcess node = new NodeProcess(folder, "node-1")
                .with(Map.of("SQ_ADMIN_TOKEN", GuardedNode.ADMIN))
                .start()) {
            Map<String, String> environment = Map.of(
                    "SQ", Fixtures.LAUNCHER.toString(),
                    "SQ_SERVER", node.address(),
                    "SQ_HTTP", node.setting("SQ_HTTP_HOST"),
                    "SQ_TOKEN", GuardedNode.ADMIN);
            Run run = Run.program(
                    Duration.ofMinutes(4), environment, "node", "src/test/node/console/test.js", "target/console");
            assertThat(run.succeeded().lines())
                    .containsExactly(
                            "signs in",
                            "has empty states, and keys for its views",
                            "charts throughput",
                            "browses and follows messages",
                            "shows any content as text",
                            "shows lag",
                            "leads from a dead letter to a mended script",
                            "marks masked fields",
                            "runs SQL, as a table and a chart",
                            "is light or dark, wide or narrow",
                            "shows a token what it may see, until it is revoked");
        }
    }
}
