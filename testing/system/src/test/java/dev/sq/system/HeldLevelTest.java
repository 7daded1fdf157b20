package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.GuardedNode.ADMIN;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What an operator sees of a feature level that is held, and then released. */
class HeldLevelTest {
    private static final String REFUSAL = "needs feature level 2, and the cluster is at level 1";

    @TempDir
    Path folder;

    private GuardedNode startAt(String level) throws Exception {
        return new GuardedNode(folder, Map.of("SQ_ROLES", "broker", "SQ_FEATURE_LEVEL", level));
    }

    private static Run createToken(GuardedNode node, String... rights) {
        return node.sq(
                ADMIN, ("token create " + Fixtures.uniqueName() + " " + String.join(" ", rights)).split(" ", -1));
    }

    @Test
    void whatTheReleaseCannotFollowWaitsForTheLevelWhichNeverFalls() throws Exception {
        try (GuardedNode node = startAt("1")) {
            Run status = node.sq(ADMIN, "status");
            assertThat(status.succeeded() + status.err()).contains("The cluster is at feature level 1");
            assertThat(node.http(ADMIN, "GET", "/metrics", "").body())
                    .contains("sq_cluster_feature_level 1", "sq_node_feature_level 1");

            createToken(node, "--read topic:orders").succeeded();
            assertThat(createToken(node, "--read topic=orders").failed(1)).contains(REFUSAL);
            assertThat(createToken(node, "--read topic:orders", "--expires 1d").failed(1))
                    .contains(REFUSAL);
            assertThat(node.sq(ADMIN, "topic", "restore", "orders").failed(2)).contains(REFUSAL);
        }

        try (GuardedNode node = startAt("2")) {
            await().until(() -> node.sq(ADMIN, "status", "--json")
                            .json()
                            .get("feature_level")
                            .getAsInt()
                    == 2);
            createToken(node, "--read topic=orders", "--expires 1d").succeeded();
        }

        assertThatThrownBy(() -> startAt("1").close()).hasMessageContaining("SQ_FEATURE_LEVEL holds this node at 1");
        assertThatThrownBy(() -> startAt("3").close()).hasMessageContaining("it must be from 1 to 2");
    }
}
