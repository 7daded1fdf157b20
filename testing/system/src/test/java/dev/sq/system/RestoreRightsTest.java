package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.GuardedNode.ADMIN;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.testkit.EmbeddedSq;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Stalled jobs and a restore's report name topics and groups, which not every token may see. */
class RestoreRightsTest {
    @TempDir
    Path folder;

    @AutoClose
    private final EmbeddedSq sq = new EmbeddedSq()
            .with("SQ_ADMIN_TOKEN", ADMIN)
            .with("SQ_ROLES", "broker")
            .with("SQ_SEGMENT_AGE", "1h");

    private Run sq(String token, String command) {
        return Run.sq(
                Map.of("SQ_SERVER", sq.address(), "SQ_TOKEN", token), "one\n".getBytes(UTF_8), command.split(" ", -1));
    }

    private String token(String nameAndRights) {
        return sq(ADMIN, "token create " + nameAndRights).succeeded().strip();
    }

    @Test
    void aTokenSeesAndRestoresOnlyWhatItMay() throws Exception {
        sq.with("SQ_OBJECT_STORE", "file://" + folder.resolve("bucket")).start();
        String user = token("user --read topic:orders --write topic:orders");
        String owner = token("owner --admin topic:orders --read group:billing");
        sq(ADMIN, "publish orders").succeeded();
        sq(ADMIN, "publish payroll").succeeded();
        for (String group : List.of("billing", "audit")) {
            sq(ADMIN, "group reset " + group + " --topic orders --to latest").succeeded();
        }
        sq.stop();
        for (String topic : List.of("orders", "payroll")) {
            Files.move(sq.dataFolder().resolve(topic), folder.resolve(topic));
        }
        sq.start();

        await().untilAsserted(() -> assertThat(sq(ADMIN, "status").err()).contains("orders/0", "payroll/0"));
        assertThat(sq(user, "status --json").succeeded()).contains("orders").doesNotContain("payroll");
        assertThat(sq(user, "topic restore orders --accept-loss").failed(1)).contains("admin");
        assertThat(sq(owner, "topic restore payroll --accept-loss").failed(1)).contains("admin");
        assertThat(sq(token("all --admin topic:_"), "topic restore _sq.lake.forgotten")
                        .failed(1))
                .contains("admin");
        assertThat(sq(ADMIN, "status").err()).contains("orders/0", "payroll/0");

        assertThat(sq(owner, "topic restore orders --accept-loss --json").succeeded())
                .contains("billing")
                .doesNotContain("audit");
    }
}
