package dev.sq.system;

import static dev.sq.system.Fixtures.numbers;
import static dev.sq.system.Fixtures.publish;
import static dev.sq.system.Scrape.awaitStatus;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Admin;
import dev.sq.client.From;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ReadinessTest {
    @TempDir
    Path folder;

    private final List<NodeProcess> nodes = new ArrayList<>();

    @AfterEach
    void kill() {
        nodes.forEach(NodeProcess::close);
    }

    @Test
    void aNodeIsAliveAndScrapedThroughoutButReadyOnlyWithAMajority() throws Exception {
        Stream.of("a", "b", "c").forEach(id -> nodes.add(new NodeProcess(folder, id)));
        String seeds = nodes.stream().map(NodeProcess::address).collect(Collectors.joining(","));
        nodes.forEach(node -> node.with(Map.of("SQ_SEEDS", seeds, "SQ_ROLES", "broker")));

        NodeProcess first = nodes.getFirst().launch();
        assertThat(awaitStatus(first, "/livez", 200)).isEqualTo("SQ is alive\n");
        assertThat(awaitStatus(first, "/readyz", 503)).contains("waiting for a majority");
        assertThat(Scrape.of(first).series()).containsEntry("sq_ready", 0.0).containsKey("process_open_fds");

        nodes.get(1).launch();
        nodes.get(2).launch();
        nodes.forEach(node -> awaitStatus(node, "/readyz", 200));
        String leaderId;
        try (Admin admin = Admin.connect(seeds)) {
            publish(seeds, "orders", numbers(0, 10));
            admin.resetGroup("billing", "orders", From.earliest());
            leaderId = admin.describeTopic("orders").getPartitions(0).getLeader();
        }
        String groupLag = "sq_group_lag_messages{group=\"billing\",topic=\"orders\"}";
        Fixtures.await().untilAsserted(() -> {
            assertThat(valuesOf(groupLag)).containsExactly(10.0);
            assertThat(valuesOf("sq_cluster_controller")).containsExactlyInAnyOrder(0.0, 0.0, 1.0);
            assertThat(valuesOf("sq_partitions_under_replicated")).containsOnly(0.0);
            assertThat(valuesOf("sq_partitions_leaderless")).containsOnly(0.0);
        });

        NodeProcess leader = nodes.get("abc".indexOf(leaderId));
        List<NodeProcess> others =
                nodes.stream().filter(node -> !node.equals(leader)).toList();
        String lag = "sq_replica_lag_messages{follower=\"" + others.getFirst().setting("SQ_NODE_ID") + "\"}";
        Scrape.when(leader, lag, messages -> messages == 0);
        others.getFirst().kill();
        publish(leader.address(), "orders", numbers(0, 25));
        Scrape.when(leader, lag, messages -> messages == 25);
        Scrape.when(leader, "sq_partitions_under_replicated", partitions -> partitions > 0);
        assertThat(Scrape.get(leader, "/readyz", null).statusCode()).isEqualTo(200);

        // The follower is the one left, so the partition is without a leader too.
        NodeProcess last = others.getLast();
        leader.kill();
        assertThat(awaitStatus(last, "/readyz", 503)).contains("a majority of the cluster's nodes cannot be reached");
        assertThat(Scrape.get(last, "/livez", null).statusCode()).isEqualTo(200);
        assertThat(Scrape.get(last, "/healthz", null).statusCode()).isEqualTo(200);
        Scrape alone = Scrape.of(last);
        assertThat(alone.series())
                .containsEntry("sq_ready", 0.0)
                .containsEntry("sq_cluster_quorum", 0.0)
                .containsEntry("sq_cluster_nodes", 3.0)
                .containsEntry("sq_cluster_nodes_up", 1.0)
                .containsKey("sq_disk_free_bytes");
        assertThat(alone.value("sq_partitions_leaderless")).isPositive();

        leader.launch();
        awaitStatus(last, "/readyz", 200);
        Scrape.when(last, "sq_partitions_leaderless", partitions -> partitions == 0);
    }

    private List<Double> valuesOf(String series) throws Exception {
        List<Double> values = new ArrayList<>();
        for (NodeProcess node : nodes) {
            Scrape seen = Scrape.of(node);
            if (seen.has(series)) {
                values.add(seen.value(series));
            }
        }
        return values;
    }
}
