package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Admin;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

@Timeout(180)
class HttpClusterTest {
    private final List<NodeProcess> nodes = new ArrayList<>();
    private final HttpClient client =
            HttpClient.newBuilder().proxy(HttpClient.Builder.NO_PROXY).build();

    @AfterEach
    void kill() {
        client.shutdownNow();
        nodes.forEach(NodeProcess::close);
    }

    private int publish(String address, String value) throws IOException, InterruptedException {
        HttpRequest request = HttpRequest.newBuilder(URI.create("http://" + address + "/v1/topics/orders/messages"))
                .POST(HttpRequest.BodyPublishers.ofString(value))
                .build();
        return client.send(request, HttpResponse.BodyHandlers.discarding()).statusCode();
    }

    private void killLeader(Admin admin) {
        String leader = admin.describeTopic("orders").getPartitions(0).getLeader();
        NodeProcess node = nodes.stream()
                .filter(each -> each.setting("SQ_NODE_ID").equals(leader))
                .findAny()
                .orElseThrow();
        node.close();
        nodes.remove(node);
    }

    @Test
    void aTailOutlivesItsLeaderAndNoPublishIsAcknowledgedWithoutAMajority(@TempDir Path folder) throws Exception {
        List.of("node-1", "node-2", "node-3").forEach(id -> nodes.add(new NodeProcess(folder, id)));
        String servers = nodes.stream().map(NodeProcess::address).collect(Collectors.joining(","));
        for (NodeProcess node : nodes) {
            node.with(Map.of("SQ_SEEDS", servers, "SQ_ROLES", "broker")).launch();
        }
        nodes.forEach(NodeProcess::awaitReady);
        try (Admin admin = Admin.connect(servers)) {
            admin.createTopic("orders", 1);
            await().until(() -> admin.describeTopic("orders").getPartitions(0).getInSyncReplicasCount() == 3);
            String leader = admin.describeTopic("orders").getPartitions(0).getLeader();
            NodeProcess follower = nodes.get(leader.equals("node-1") ? 1 : 0);
            String address = follower.setting("SQ_HTTP_HOST");

            try (EventStream tail = new EventStream(address, "/v1/topics/orders/tail")) {
                assertThat(publish(address, "before")).isEqualTo(200);
                killLeader(admin);
                await().until(() -> !List.of("", leader)
                        .contains(admin.describeTopic("orders").getPartitions(0).getLeader()));
                assertThat(publish(address, "after")).isEqualTo(200);
                assertThat(tail.values(2)).containsExactly("before", "after");
            }

            nodes.stream().filter(node -> !node.equals(follower)).forEach(NodeProcess::kill);
            assertThat(publish(address, "alone")).isIn(503, 504);
        }
    }
}
