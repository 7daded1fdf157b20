package dev.sq.internal.sim;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_DISK_FULL;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OUTCOME_UNKNOWN;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.proto.v1.AckMode;
import dev.sq.proto.v1.DescribeConsumerGroupRequest;
import dev.sq.proto.v1.DescribeConsumerGroupResponse;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;

/** The twelve basic scenarios. */
class ScenarioTest extends SimulatedTest {
    @Seeded
    void s01OneProducerAndOneConsumer(long seed) {
        start(seed, Setup.of(1));
        SimConsumer consumer = simulation.consumer(partition, Duration.ZERO);

        long sent = simulation.publish(partition, 100).acknowledged();

        simulation.await("the consumer", () -> consumer.position() == sent);
    }

    @Seeded
    void s02ConcurrentProducersGetGaplessOffsets(long seed) {
        start(seed, Setup.of(1));
        List<SimProducer> producers = Stream.generate(
                        () -> simulation.producer(partition).send(40))
                .limit(5)
                .toList();

        simulation.await("the producers", () -> producers.stream().allMatch(producer -> producer.backlog() == 0));

        assertThat(logOf(leader()).endOffset())
                .isEqualTo(
                        producers.stream().mapToLong(SimProducer::acknowledged).sum());
    }

    @Seeded
    void s03AFullDiskRefusesWritesAndStillServesReads(long seed) {
        start(seed, Setup.of(1));
        long before = simulation.publish(partition, 10).acknowledged();
        leader().machine().disk().fillUp(world.random().nextInt(3000));

        SimProducer producer = simulation.producer(partition).send(50);
        world.advance(seconds(3));

        assertThat(producer.lastFailure().orElseThrow().reason()).isEqualTo(ERROR_REASON_DISK_FULL);
        assertThat(simulation
                        .insist(broker -> broker.node().partitions().read(partition, 0, 100))
                        .commitOffset())
                .isEqualTo(before + producer.acknowledged());
    }

    @Seeded
    void s04ACrashAtAnyStepLosesNothing(long seed) {
        start(seed, Setup.of(1));
        SimNode node = leader();
        SimProducer producer = simulation.producer(partition);
        for (int crashes = 0; crashes < 10; crashes++) {
            producer.send(60);
            node.machine()
                    .crashAfterSteps(world.random().nextInt(60), crashes % 2 == 0 ? Crash.POWER_LOSS : Crash.KILL);
            simulation.await("the crash", () -> !node.machine().isRunning());
            node.start();
        }
        simulation.await("the producer", () -> producer.backlog() == 0);

        assertThat(logOf(leader()).endOffset()).isEqualTo(producer.acknowledged());
    }

    @Seeded
    void s05AllThreeNodesGetEveryMessage(long seed) {
        start(seed, Setup.of(3));

        long sent = simulation.publish(partition, 50).acknowledged();
        awaitAllCaughtUp();

        assertThat(simulation.nodes())
                .allSatisfy(node -> assertThat(logOf(node).endOffset()).isEqualTo(sent));
    }

    @Seeded
    void s06WritesResumeWithinFiveSecondsOfTheLeadersDeath(long seed) {
        start(seed, Setup.of(3));
        simulation.publish(partition, 20);
        awaitAllCaughtUp();
        long diedMillis = world.monotonicMillis();

        leader().crash(Crash.POWER_LOSS);
        simulation.publish(partition, 1);

        assertThat(world.monotonicMillis() - diedMillis).isLessThan(5000);
    }

    @Seeded
    void s07OnlyTheMajorityOfASplitClusterTakesWrites(long seed) {
        start(seed, Setup.of(3));
        simulation.publish(partition, 20);
        awaitAllCaughtUp();
        SimNode alone = leader();
        simulation.isolate(alone);

        assertThat(failureOf(publishOnce(alone, "in the minority", AckMode.ACK_MODE_ALL)))
                .isEqualTo(ERROR_REASON_OUTCOME_UNKNOWN);
        simulation.publish(partition, 20);

        assertThat(leader()).isNotEqualTo(alone);
    }

    @Seeded
    void s08TheLocalLogGrowsWhileTheObjectStoreIsDown(long seed) {
        start(seed, Setup.of(3).tiered());
        simulation.bucket().setDown(true);

        simulation.publish(partition, 100);
        world.advance(seconds(10));
        assertThat(simulation.nodes())
                .allSatisfy(node -> assertThat(logOf(node).localStartOffset()).isZero());

        simulation.bucket().setDown(false);
        simulation.await(
                "trimming",
                () -> simulation.nodes().stream()
                        .allMatch(node ->
                                logOf(node).localStartOffset() == logOf(node).endOffset()));
    }

    @Seeded
    void s09AGroupsOffsetSurvivesItsCoordinator(long seed) {
        start(seed, Setup.of(3));
        SimConsumer consumer = simulation.consumer(partition, Duration.ZERO);
        long sent = simulation.publish(partition, 30).acknowledged();
        simulation.await("the commit", () -> consumer.hasReached(sent));

        PartitionId offsets = PartitionId.of(
                simulation.metadata().topic(PartitionId.OFFSETS_TOPIC).orElseThrow(), 0);
        simulation.leaderOf(offsets).crash(Crash.POWER_LOSS);

        DescribeConsumerGroupResponse group = simulation.insist(broker -> broker.groups()
                .describe(DescribeConsumerGroupRequest.newBuilder()
                        .setName("group-0")
                        .build()));
        assertThat(group.getPartitions(0).getCommittedOffset()).isEqualTo(sent);
    }

    @Seeded
    void s10ABurstLosesNothingAndSharesSyncs(long seed) {
        start(seed, Setup.of(3).withLog(1 << 20, seconds(60)));
        SimNode leader = leader();
        long syncsBefore = leader.machine().disk().syncs();
        List<SimProducer> producers = Stream.generate(
                        () -> simulation.producer(partition).send(100))
                .limit(20)
                .toList();

        simulation.await("the producers", () -> producers.stream().allMatch(producer -> producer.backlog() == 0));

        assertThat(leader.machine().disk().syncs() - syncsBefore).isLessThan(2000 / 5);
    }

    @Seeded
    void s11ASlowConsumerFallsBackToTheObjectStore(long seed) {
        start(seed, Setup.of(3).tiered());
        SimConsumer slow = simulation.consumer(partition, seconds(1));

        long sent = simulation.publish(partition, 100).acknowledged();
        simulation.await("trimming to pass the consumer", () -> logOf(leader()).localStartOffset() > slow.position());
        simulation.await("the consumer", () -> slow.position() == sent);
    }

    @Seeded
    void s12ANodeCatchesUpAfterALongAbsence(long seed) {
        start(seed, seed % 2 == 0 ? Setup.of(3) : Setup.of(3).tiered());
        simulation.publish(partition, 10);
        SimNode absent = followers().getFirst();
        absent.crash(Crash.KILL);
        simulation.publish(partition, 200);
        world.advance(seconds(60));

        absent.start();
        simulation.publish(partition, 10);
        awaitCaughtUp(absent);

        assertThat(logOf(absent).startOffset()).isZero();
        assertThat(logOf(absent).localStartOffset() > 0)
                .isEqualTo(simulation.setup().localRetention().isPresent());
    }
}
