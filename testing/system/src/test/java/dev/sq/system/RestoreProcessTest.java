package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.Fixtures.numbers;
import static dev.sq.system.Fixtures.publish;
import static dev.sq.system.Fixtures.readAll;
import static dev.sq.system.Fixtures.refusal;
import static dev.sq.system.Fixtures.valuesOf;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Admin;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.RestoreTopicRequest;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

@Tag("interop")
class RestoreProcessTest {
    private final List<NodeProcess> nodes = new ArrayList<>();

    @AfterEach
    void kill() {
        nodes.forEach(NodeProcess::close);
    }

    @Test
    void aReplacedDiskGetsItsTopicBackFromS3ThroughAnotherNode(@TempDir Path folder) throws Exception {
        IntStream.rangeClosed(1, 3).forEach(number -> nodes.add(new NodeProcess(folder, "node-" + number)));
        String servers = nodes.stream().map(NodeProcess::address).collect(Collectors.joining(","));
        Map<String, String> store = S3Server.get().settingsFor(S3Server.get().newBucket());
        for (NodeProcess node : nodes) {
            node.with(store)
                    .with(Map.of("SQ_SEEDS", servers, "SQ_ROLES", "broker", "SQ_SEGMENT_AGE", "200ms"))
                    .launch();
        }
        nodes.forEach(NodeProcess::awaitReady);
        String holder;
        try (Admin admin = Admin.connect(servers)) {
            admin.createTopic(CreateTopicRequest.newBuilder()
                    .setName("orders")
                    .setReplicationFactor(1)
                    .build());
            publish(servers, "orders", numbers(0, 100));
            holder = await().until(
                            () -> admin.describeTopic("orders").getPartitions(0),
                            partition -> partition.getShippedOffset() == 100)
                    .getLeader();
        }
        Map<Boolean, List<NodeProcess>> byHolding = nodes.stream()
                .collect(Collectors.partitioningBy(
                        node -> node.setting("SQ_NODE_ID").equals(holder)));
        NodeProcess victim = byHolding.get(true).getFirst();
        RestoreTopicRequest request =
                RestoreTopicRequest.newBuilder().setName("orders").build();

        victim.kill();
        Files.move(victim.data(), folder.resolve("broken disk"));
        try (Admin admin = Admin.connect(byHolding.get(false).getFirst().address())) {
            assertThat(refusal(() -> admin.restoreTopic(request))).hasMessageContaining("start it with an empty one");
            victim.start();
            assertThat(await().ignoreExceptions()
                            .until(() -> admin.restoreTopic(request), _ -> true)
                            .getPartitions(0)
                            .getLatestOffset())
                    .isEqualTo(100);
        }

        publish(servers, "orders", numbers(100, 110));
        assertThat(valuesOf(readAll(servers, "orders"))).isEqualTo(numbers(0, 110));
    }
}
