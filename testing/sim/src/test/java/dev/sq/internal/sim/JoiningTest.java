package dev.sq.internal.sim;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.io.sim.SimFileSystem;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.storage.log.LogSettings;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

class JoiningTest {
    private final Simulation simulation = new Simulation(1, Setup.of(0));

    @BeforeAll
    static void silenceTheNodes() {
        Swarm.silence();
    }

    private SimNode startReady(String id, String... seeds) {
        SimNode node = simulation.addNode(id, List.of(seeds));
        simulation.await(id + " to start", () -> node.broker().isPresent());
        return node;
    }

    @Test
    void aClusterFormsOnlyWhenAllTheListedNodesAreThere() {
        List<String> seeds = List.of("a", "b", "c");
        simulation.addNode("a", seeds);
        simulation.addNode("b", seeds);
        simulation.world().advance(Duration.ofSeconds(30));
        assertThat(simulation.nodes()).allMatch(node -> node.broker().isEmpty());

        startReady("c", "a", "b");
        simulation.await(
                "all three",
                () -> simulation.nodes().stream().allMatch(node -> node.broker().isPresent()));

        assertThat(simulation.nodes().stream()
                        .map(node ->
                                node.broker().orElseThrow().nodes().status().getClusterId())
                        .distinct())
                .hasSize(1);
    }

    @Test
    void nodesThatListDifferentSeedsFormNoCluster() {
        simulation.addNode("a", List.of("b"));
        simulation.addNode("b", List.of("a", "c"));
        simulation.addNode("c", List.of("b"));

        simulation.world().advance(Duration.ofSeconds(30));

        assertThat(simulation.nodes()).allMatch(node -> node.broker().isEmpty());
    }

    @Test
    void aNodeOfAnotherClusterIsRefused() {
        SimNode ours = startReady("a");
        SimNode stranger = startReady("b");
        stranger.crash(Crash.KILL);
        stranger.configure(List.of("a"), LogSettings.DEFAULT);

        stranger.start();
        simulation.await("the refusal", () -> stranger.stopReason().isPresent());

        assertThat(stranger.stopReason().orElseThrow().reason()).contains("belongs to the cluster");
        assertThat(ours.broker().orElseThrow().nodes().status().getNodesCount()).isEqualTo(1);
    }

    @Test
    void aNodeThatIsItsOwnSeedFoundsNoSecondClusterWhenItsFileIsDamaged() throws IOException {
        SimNode node = startReady("a", "a");
        node.crash(Crash.KILL);
        node.machine().disk().flipBit(Path.of("/a/@node"), 20);

        node.start();
        simulation.await("the refusal", () -> node.stopReason().isPresent());

        assertThat(node.stopReason().orElseThrow().reason()).contains("/a/@node is missing or damaged");
    }

    @Test
    void anOlderCopyOfTheMetadataDeletesNoTopic() throws IOException {
        SimNode node = startReady("a");
        SimFileSystem disk = node.machine().disk();
        simulation.world().advance(Duration.ofSeconds(1));
        Map<Path, ByteBuffer> backup = new HashMap<>();
        for (String name : disk.list(Path.of("/a/@metadata/0"))) {
            backup.put(
                    Path.of("/a/@metadata/0", name),
                    disk.readAll(Path.of("/a/@metadata/0", name), 1 << 20).orElseThrow());
        }
        long sent = simulation
                .publish(simulation.createTopic("events", 1).getFirst(), 5)
                .acknowledged();
        node.crash(Crash.KILL);
        for (Map.Entry<Path, ByteBuffer> file : backup.entrySet()) {
            disk.writeSynced(file.getKey(), file.getValue());
        }

        node.start();
        simulation.world().advance(Duration.ofSeconds(5));
        PartitionId again = simulation.createTopic("events", 1).getFirst();

        assertThat(simulation
                        .insist(broker -> broker.node().partitions().describe(again))
                        .getLatestOffset())
                .isEqualTo(sent);
    }

    @Test
    void aSingleNodeWithDamagedMetadataStopsAndTouchesNoTopic() throws IOException {
        SimNode node = startReady("a");
        PartitionId partition = simulation.createTopic("events", 1).getFirst();
        simulation.publish(partition, 5);
        node.crash(Crash.KILL);
        SimFileSystem disk = node.machine().disk();
        ByteBuffer messages =
                disk.readAll(node.folder(partition).segment(0), 1 << 20).orElseThrow();
        disk.flipBit(Path.of("/a/@metadata/0/0.wal"), 100);

        node.start();
        simulation.await("the refusal", () -> node.stopReason().isPresent());

        assertThat(node.stopReason().orElseThrow().reason())
                .contains("/a/@metadata/0/0.wal is damaged at byte", "No topic has been touched");
        assertThat(disk.readAll(node.folder(partition).segment(0), 1 << 20)).contains(messages);
    }
}
