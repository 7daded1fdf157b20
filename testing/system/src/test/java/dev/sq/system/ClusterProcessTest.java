package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.Fixtures.numbers;
import static dev.sq.system.Fixtures.publish;
import static dev.sq.system.Fixtures.readAll;
import static dev.sq.system.Fixtures.take;
import static dev.sq.system.Fixtures.valuesOf;
import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Admin;
import dev.sq.client.Consumer;
import dev.sq.proto.v1.AckMode;
import dev.sq.proto.v1.NodeState;
import dev.sq.proto.v1.SubscribeRequest;
import io.grpc.Status;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ClusterProcessTest {
    private static final int PARTITIONS = 3;

    @TempDir
    Path folder;

    private final List<NodeProcess> nodes = new ArrayList<>();

    @BeforeEach
    void prepare() {
        IntStream.rangeClosed(1, 3).forEach(number -> nodes.add(new NodeProcess(folder, "node-" + number)));
    }

    @AfterEach
    void kill() {
        nodes.forEach(NodeProcess::close);
    }

    private String servers() {
        return nodes.stream().map(NodeProcess::address).collect(Collectors.joining(","));
    }

    private void startAll(Map<String, String> settings) throws IOException {
        for (NodeProcess node : nodes) {
            node.with(settings).with(Map.of("SQ_SEEDS", servers())).launch();
        }
        nodes.forEach(NodeProcess::awaitReady);
    }

    private static void awaitInSync(Admin admin, String topic, int replicas) {
        await().ignoreExceptions()
                .until(() -> admin.describeTopic(topic).getPartitionsList().stream()
                        .allMatch(partition -> partition.getInSyncReplicasCount() == replicas));
    }

    private NodeProcess named(String id) {
        return nodes.stream()
                .filter(node -> node.setting("SQ_NODE_ID").equals(id))
                .findFirst()
                .orElseThrow();
    }

    @Test
    void killsFreezesAWipeAndARollingRestartLoseAndRepeatNothing() throws Exception {
        String bucket = S3Server.get().newBucket();
        Map<String, String> settings = S3Server.get().settingsFor(bucket);
        settings.putAll(Map.of("SQ_SEGMENT_BYTES", "128KiB", "SQ_LOCAL_RETENTION", "1s"));
        startAll(settings);
        try (Load load = new Load(servers(), "orders", PARTITIONS);
                Admin admin = Admin.connect(servers())) {
            load.awaitProgress();
            NodeProcess controller = named(admin.status().getController());
            controller.kill();
            load.awaitProgress();
            controller.start();
            awaitInSync(admin, "orders", 3);

            NodeProcess frozen =
                    named(admin.describeTopic("orders").getPartitions(0).getLeader());
            frozen.signal("STOP");
            load.awaitProgress();
            frozen.signal("CONT");
            awaitInSync(admin, "orders", 3);

            NodeProcess wiped = nodes.getFirst();
            await().until(() -> admin.describeTopic("orders").getPartitionsList().stream()
                    .allMatch(partition -> partition.getEarliestLocalOffset() > 0));
            wiped.kill();
            Files.move(wiped.data(), folder.resolve("lost"));
            wiped.start();
            awaitInSync(admin, "orders", 3);
            assertThat(wiped.log()).contains("what lies before is in the object store");

            for (NodeProcess node : nodes) {
                node.stopGracefully();
                node.start();
                awaitInSync(admin, "orders", 3);
            }
            load.awaitProgress();
            load.stopAndCheck(PARTITIONS);
            await().until(() -> admin.status().getNodesList().stream().allMatch(node -> node.getLeaders() == 1));
        }
        assertThat(S3Server.get().keysIn(bucket)).isNotEmpty();
    }

    @Test
    void aMajorityTakesWritesAMinorityDoesNotAndStatusTellsWhich() throws Exception {
        startAll(Map.of("SQ_HEARTBEAT_INTERVAL_MS", "300", "SQ_REPLICATION_TIMEOUT", "2s"));
        try (Admin admin = Admin.connect(servers())) {
            publish(servers(), "orders", List.of("on every disk"));
            await().until(() -> admin.status().getNodesList().stream()
                            .filter(node -> node.getState() == NodeState.NODE_STATE_ALIVE)
                            .count()
                    == 3);
            for (NodeProcess node : nodes) {
                await().ignoreExceptions()
                        .until(() -> new String(Files.readAllBytes(node.data().resolve("orders/0/0.wal")), US_ASCII)
                                .contains("on every disk"));
                try (RawClient any = new RawClient(node.address())) {
                    any.publish("orders", List.of("through " + node.setting("SQ_NODE_ID")));
                    assertThat(any.read(SubscribeRequest.newBuilder().setTopic("orders"), 1))
                            .startsWith("on every disk");
                }
            }
            try (Consumer member = Consumer.builder(servers())
                    .topics("orders")
                    .group("billing")
                    .connect()) {
                take(member, 4);
                member.commit();
                named(admin.describeTopic("orders").getPartitions(0).getLeader())
                        .kill();
                publish(servers(), "orders", List.of("with two"));
                assertThat(valuesOf(take(member, 1))).containsExactly("with two");
            }
            await().until(() -> admin.status().getNodesList().stream()
                    .anyMatch(node -> node.getState() == NodeState.NODE_STATE_SUSPECTED));
            assertThat(admin.describeGroup("billing").getPartitions(0).getCommittedOffset())
                    .isEqualTo(4);

            NodeProcess last =
                    named(admin.describeTopic("orders").getPartitions(0).getLeader());
            nodes.stream().filter(node -> !node.equals(last)).forEach(NodeProcess::kill);
            try (RawClient alone = new RawClient(last.address())) {
                assertThat(RawClient.fails(
                                Status.Code.DEADLINE_EXCEEDED, () -> alone.publish("orders", List.of("with one"))))
                        .startsWith("outcome unknown");
                assertThat(alone.data
                                .publish(RawClient.batch("orders", List.of("local"))
                                        .setAckMode(AckMode.ACK_MODE_LOCAL)
                                        .build())
                                .getRunsCount())
                        .isEqualTo(1);
            }
        }
    }

    @Test
    void oneNodeGrowsToThreeRefusesADuplicateAndIsRemoved() throws Exception {
        NodeProcess first = nodes.getFirst().start();
        publish(first.address(), "orders", numbers(0, 1000));
        for (NodeProcess node : nodes.subList(1, 3)) {
            node.with(Map.of("SQ_SEEDS", first.address())).launch();
        }
        try (Admin admin = Admin.connect(first.address())) {
            awaitInSync(admin, "orders", 3);
        }

        try (NodeProcess twin = new NodeProcess(folder, "twin")
                .with(Map.of("SQ_NODE_ID", "node-2", "SQ_SEEDS", first.address()))
                .launch()) {
            assertThat(new Run(twin.awaitExit(), "", twin.log()).failed(1)).contains("already has the id node-2");
        }
        assertThat(Run.sq(Map.of("SQ_SERVER", first.address()), new byte[0], "node", "remove", "node-1")
                        .succeeded())
                .isEqualTo("removed node-1\n");

        assertThat(first.awaitExit()).isZero();
        assertThat(valuesOf(readAll(nodes.getLast().address(), "orders"))).isEqualTo(numbers(0, 1000));
    }

    @Test
    void clusterUpStartsThreeNodesAndTakesThemAlongWhenItStops() throws Exception {
        int port = Ports.take(25);
        Path log = folder.resolve("up.log");
        Process up = Run.builder(
                        Map.of("SQ_JAVA_OPTS", "-XX:TieredStopAtLevel=1"),
                        List.of(
                                Fixtures.LAUNCHER.toString(),
                                "cluster",
                                "up",
                                "--data-dir",
                                folder.toString(),
                                "--port",
                                Integer.toString(port)))
                .redirectErrorStream(true)
                .redirectOutput(log.toFile())
                .start();
        List<ProcessHandle> children;
        try {
            await().until(() -> Files.readString(log).contains("The cluster is up") || !up.isAlive());
            children = up.children().toList();
            assertThat(Run.sq(Map.of("SQ_SERVER", "127.0.0.1:" + port), new byte[0], "status", "--json")
                            .json()
                            .getAsJsonArray("nodes"))
                    .hasSize(3);
        } finally {
            up.destroy();
        }

        assertThat(up.waitFor()).as(Files.readString(log)).isZero();
        assertThat(children).hasSize(3).noneMatch(ProcessHandle::isAlive);
    }
}
