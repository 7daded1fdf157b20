package dev.sq.internal.sim;

import static dev.sq.internal.protocol.FeatureLevel.ONE;
import static dev.sq.internal.protocol.FeatureLevel.TWO;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.joining.DataFolder;
import dev.sq.internal.cluster.proto.LevelRaise;
import dev.sq.internal.cluster.proto.MetadataCommand;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.io.sim.SimFileSystem;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.protocol.FeatureLevel;
import dev.sq.internal.sim.Nemesis.Fault;
import dev.sq.proto.v1.NodeInfo;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class FeatureLevelTest {
    private static final List<String> SEEDS = List.of("a", "b", "c");
    private static final Duration AMPLE = Duration.ofSeconds(10);

    private Simulation simulation = new Simulation(1, Setup.of(0));

    @BeforeAll
    static void silenceTheNodes() {
        Swarm.silence();
    }

    @Test
    void aNewClusterIsAtTheHighestLevelFromItsFirstCommand() {
        SEEDS.forEach(id -> simulation.addNode(id, SEEDS));
        SimNode founder = simulation.nodes().getFirst();

        simulation.await("the founder", () -> founder.broker().isPresent());

        assertThat(metadata(founder).awaitedNodes()).isEqualTo(3);
        assertThat(metadata(founder).featureLevel()).isEqualTo(FeatureLevel.HIGHEST);
    }

    @Test
    void oneHeldNodeKeepsANewClusterDownUntilItIsReleased() {
        List<SimNode> nodes = form(TWO, TWO, ONE);
        simulation.world().advance(AMPLE);
        assertLevel(ONE, nodes);
        assertThat(nodes.getFirst().broker().orElseThrow().nodes().status().getNodesList())
                .extracting(NodeInfo::getFeatureLevel)
                .containsExactly(2, 2, 1);

        restart(nodes.getLast(), TWO);

        awaitLevel(TWO, nodes);
    }

    @Test
    void aNodeThatIsDownHoldsTheLevelWhateverItLastSaid() {
        List<SimNode> nodes = form(ONE, TWO, TWO);
        nodes.getLast().crash(Crash.KILL);

        restart(nodes.getFirst(), TWO);
        simulation.world().advance(AMPLE);
        restart(nodes.getLast(), ONE);
        simulation.world().advance(AMPLE);

        assertLevel(ONE, nodes);
    }

    @Test
    void theLevelOutlivesSnapshotsAndAPowerCut() throws Exception {
        List<SimNode> nodes = form(ONE, TWO, TWO);
        restart(nodes.getFirst(), TWO);
        awaitLevel(TWO, nodes);
        outrunTheLog(nodes.getFirst());
        nodes.forEach(node -> node.crash(Crash.POWER_LOSS));

        // The others are down, so the node can have it only from its own folder.
        assertRefused(
                nodes.getFirst(),
                "the cluster is at feature level 2 and cannot go back, but SQ_FEATURE_LEVEL holds this node at 1");

        nodes.forEach(node -> start(node, TWO));
        awaitLevel(TWO, nodes);
    }

    @Test
    void aHeldNodeNeedsNoMajorityToSeeTheLevelInItsOwnLog() {
        List<SimNode> nodes = form(ONE, TWO, TWO);
        restart(nodes.getFirst(), TWO);
        awaitLevel(TWO, nodes);
        nodes.forEach(node -> node.crash(Crash.KILL));

        assertRefused(nodes.getFirst(), "SQ_FEATURE_LEVEL holds this node at 1");
    }

    @Test
    void aHeldNodeDoesNotJoinAClusterThatIsAboveIt() {
        List<SimNode> nodes = form(TWO, TWO, TWO);

        assertRefused(simulation.addNode("d", SEEDS), "the cluster is at feature level 2, but d runs at level 1");

        assertThat(metadata(nodes.getFirst()).members()).containsOnlyKeys(SEEDS);
    }

    @Test
    void aHeldNodeWhoseFolderMissedTheRaiseIsToldByTheOthers() throws Exception {
        List<SimNode> nodes = form(TWO, TWO, ONE);
        SimNode late = nodes.getLast();
        late.crash(Crash.KILL);
        SimFileSystem disk = late.machine().disk();
        Path journal = late.dataFolder().resolve("@metadata/0");
        Map<Path, ByteBuffer> before = new HashMap<>();
        for (String name : disk.list(journal)) {
            before.put(
                    journal.resolve(name),
                    disk.readAll(journal.resolve(name), 1 << 20).orElseThrow());
        }
        restart(late, TWO);
        awaitLevel(TWO, nodes);
        outrunTheLog(nodes.getFirst());
        late.crash(Crash.KILL);
        for (String name : disk.list(journal)) {
            disk.delete(journal.resolve(name));
        }
        for (Map.Entry<Path, ByteBuffer> file : before.entrySet()) {
            disk.writeSynced(file.getKey(), file.getValue());
        }

        assertRefused(late, "SQ_FEATURE_LEVEL holds this node at 1");
        assertThat(DataFolder.lastKnownMetadata(disk, late.dataFolder(), simulation.world())
                        .featureLevel())
                .as("it was sent no snapshot")
                .isEqualTo(ONE);
    }

    @Test
    void aRaiseIsRefusedIfAMemberHasStartedSinceTheyWereAsked() {
        List<SimNode> nodes = form(TWO, TWO, ONE);
        long asked = metadata(nodes.getFirst()).index();
        restart(nodes.getLast(), ONE);

        MetadataCommand.Builder late = MetadataCommand.newBuilder()
                .setRaiseLevel(LevelRaise.newBuilder().setFeatureLevel(2).setAskedAfterIndex(asked));
        assertThatThrownBy(() -> simulation
                        .world()
                        .await(nodes.getLast()
                                .call(broker ->
                                        broker.node().context().metadata().propose(late))))
                .hasMessageContaining("c has started again");

        // The refused command is in its journal, which must not lock it out.
        restart(nodes.getLast(), ONE);
        assertLevel(ONE, nodes);
    }

    @ParameterizedTest
    @ValueSource(longs = {1, 2, 3, 4, 5, 6})
    void theLevelRisesAmidFaultsAndNothingIsLost(long seed) throws Exception {
        simulation = new Simulation(seed, Setup.of(0).tiered());
        List<SimNode> nodes = form(ONE, ONE, ONE);
        List<PartitionId> partitions = simulation.createTopic("events", 5);
        List<SimProducer> producers =
                partitions.stream().map(simulation::producer).toList();
        Dice dice = new Dice(new SplittableRandom(seed));
        Nemesis nemesis = new Nemesis(simulation, dice.split(), partitions, true, Duration.ZERO);
        List<Fault> faults =
                List.of(Fault.POWER_LOSS, Fault.CRASH_IN_IO, Fault.BLACKOUT, Fault.ISOLATE, Fault.BAD_NETWORK);

        for (SimNode node : nodes) {
            assertThat(nodes.stream().filter(each -> each.broker().isPresent()))
                    .allMatch(each -> metadata(each).featureLevel().equals(ONE));
            start(node, TWO);
            for (int round = 0; round < 20; round++) {
                producers.stream().filter(producer -> producer.backlog() < 10).forEach(producer -> producer.send(1));
                if (dice.chance(0.1)) {
                    nemesis.inflict(dice.pick(faults));
                }
                simulation.world().advance(dice.millis(1, 200));
            }
        }

        simulation.finish();
        awaitLevel(TWO, nodes);
    }

    private List<SimNode> form(FeatureLevel... levels) {
        for (int i = 0; i < levels.length; i++) {
            start(simulation.addNode(SEEDS.get(i), SEEDS), levels[i]);
        }
        List<SimNode> nodes = List.copyOf(simulation.nodes());
        simulation.await(
                "the cluster to form",
                () -> nodes.stream()
                        .allMatch(node ->
                                node.broker().isPresent() && metadata(node).awaitedNodes() == 0));
        return nodes;
    }

    private static void start(SimNode node, FeatureLevel level) {
        node.crash(Crash.KILL);
        node.runAt(level);
        node.start();
    }

    private void restart(SimNode node, FeatureLevel level) {
        start(node, level);
        simulation.await(node + " to start", () -> node.broker().isPresent());
    }

    /** Commits enough commands for a snapshot to replace those before them. */
    private void outrunTheLog(SimNode node) throws Exception {
        for (int i = 0; i < 3 * simulation.setup().snapshotEvery(); i++) {
            simulation
                    .world()
                    .await(node.call(
                            broker -> broker.node().context().metadata().propose(MetadataCommand.newBuilder())));
        }
    }

    private void assertRefused(SimNode node, String reason) {
        start(node, ONE);
        simulation.await(
                "the refusal",
                () -> node.stopReason().isPresent() || node.broker().isPresent());
        assertThat(node.stopReason().orElseThrow().reason()).contains(reason);
    }

    private void awaitLevel(FeatureLevel level, List<SimNode> nodes) {
        simulation.await(
                "level " + level,
                () -> nodes.stream()
                        .allMatch(node -> node.broker().isPresent()
                                && metadata(node).featureLevel().equals(level)));
    }

    private static void assertLevel(FeatureLevel level, List<SimNode> nodes) {
        assertThat(nodes).extracting(node -> metadata(node).featureLevel()).containsOnly(level);
    }

    private static ClusterMetadata metadata(SimNode node) {
        return node.broker().orElseThrow().node().context().metadata().current();
    }
}
