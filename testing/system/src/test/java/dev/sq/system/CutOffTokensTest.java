package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.GuardedNode.ADMIN;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.apache.kafka.common.protocol.Errors;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A node that has lost its majority cannot know whether a token has been revoked. */
@Tag("interop")
class CutOffTokensTest {
    @TempDir
    Path folder;

    private final List<NodeProcess> nodes = new ArrayList<>();
    private final HttpClient client =
            HttpClient.newBuilder().proxy(HttpClient.Builder.NO_PROXY).build();

    @AfterEach
    void stop() {
        nodes.forEach(NodeProcess::close);
        client.shutdownNow();
    }

    @Test
    void itEndsConnectionsAndRefusesTokensUntilTheMajorityIsBack() throws Exception {
        for (int number = 1; number <= 2; number++) {
            nodes.add(new NodeProcess(folder, "node-" + number));
        }
        String seeds = nodes.stream().map(NodeProcess::address).collect(Collectors.joining(","));
        for (NodeProcess node : nodes) {
            node.with(Map.of("SQ_SEEDS", seeds, "SQ_ROLES", "broker", "SQ_ADMIN_TOKEN", ADMIN))
                    .launch();
        }
        nodes.forEach(NodeProcess::awaitReady);
        String token = Run.sq(
                        Map.of("SQ_SERVER", seeds, "SQ_TOKEN", ADMIN),
                        new byte[0],
                        "token",
                        "create",
                        "shop",
                        "--read",
                        "topic:")
                .succeeded()
                .strip();
        await().until(() -> get("/v1/openapi.yaml", token).statusCode() == 200);

        try (RawKafka kafka = new RawKafka(nodes.getFirst().setting("SQ_KAFKA_HOST"))) {
            assertThat(GuardedNode.logIn(kafka, token)).isEqualTo(Errors.NONE);
            nodes.getLast().signal("STOP");
            assertThat(kafka.isClosedByTheNode()).isTrue();
        }
        HttpResponse<String> refused = get("/v1/openapi.yaml", token);
        assertThat(refused.statusCode()).isEqualTo(503);
        assertThat(refused.body()).contains("has not reached a majority");
        assertThat(get("/v1/openapi.yaml", ADMIN).statusCode()).isEqualTo(200);
        assertThat(get("/metrics", token).body()).contains("sq_cluster_quorum 0");
        assertThat(nodes.getFirst().log()).contains("cannot read the tokens");

        nodes.getLast().signal("CONT");
        await().pollInterval(Duration.ofMillis(200))
                .until(() -> get("/v1/openapi.yaml", token).statusCode() == 200);
    }

    private HttpResponse<String> get(String path, String token) throws IOException, InterruptedException {
        return client.send(
                HttpRequest.newBuilder(URI.create("http://" + nodes.getFirst().setting("SQ_HTTP_HOST") + path))
                        .header("Authorization", "Bearer " + token)
                        .build(),
                HttpResponse.BodyHandlers.ofString());
    }
}
