package dev.sq.internal.sim;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.io.sim.SimMachine;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.DeleteTopicRequest;
import java.nio.file.Path;
import java.time.Duration;
import java.util.function.BiConsumer;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Crashes a node in place of each step of I/O in turn, as it ships, records, trims and deletes. */
class TieringCrashTest {
    @BeforeAll
    static void silenceTheNodes() {
        Swarm.silence();
    }

    @ParameterizedTest
    @EnumSource(Crash.class)
    void atEveryStepOfShippingTrimmingAndExpiring(Crash how) {
        long steps = crashAtEveryStep(
                how,
                (simulation, partition) -> simulation.world().advance(Duration.ofSeconds(16)),
                (simulation, partition) -> {
                    simulation.consumer(partition, Duration.ZERO);
                    simulation.world().advance(Duration.ofSeconds(16));
                    assertThat(simulation
                                    .leaderOf(partition)
                                    .replica(partition)
                                    .orElseThrow()
                                    .log()
                                    .view()
                                    .startOffset())
                            .isEqualTo(simulation.history(partition).promisedEnd());
                    assertThat(simulation.bucket().objects()).isEmpty();
                    assertThat(simulation.bucket().unfinishedUploads()).isZero();
                });

        assertThat(steps).isGreaterThan(50);
    }

    @ParameterizedTest
    @EnumSource(Crash.class)
    void atEveryStepOfDeletingATopic(Crash how) {
        long steps = crashAtEveryStep(how, TieringCrashTest::deleteMidway, (simulation, partition) -> {
            simulation.deleteTopic("events");
            simulation.await(
                    "the objects and files to go",
                    () -> simulation.bucket().objects().isEmpty()
                            && !simulation.anyNode().machine().disk().exists(Path.of("/node-1/events")));
            PartitionId successor = simulation.createTopic("events", 1).getFirst();
            assertThat(simulation.publish(successor, 1).acknowledged())
                    .isEqualTo(simulation.history(successor).promisedEnd());
        });

        assertThat(steps).isGreaterThan(20);
    }

    private static void deleteMidway(Simulation simulation, PartitionId partition) {
        simulation.world().runUntil(() -> !simulation.bucket().objects().isEmpty(), Duration.ofSeconds(5));
        simulation.expectDeletion("events");
        simulation
                .anyNode()
                .call(broker -> broker.topics()
                        .delete(DeleteTopicRequest.newBuilder()
                                .setName("events")
                                .build()));
        simulation.world().advance(Duration.ofSeconds(2));
    }

    /** Returns how many steps the work has. */
    private static long crashAtEveryStep(
            Crash how, BiConsumer<Simulation, PartitionId> work, BiConsumer<Simulation, PartitionId> check) {
        for (long step = 0; ; step++) {
            Simulation simulation = new Simulation(7, Setup.of(1).tiered());
            PartitionId partition = simulation
                    .createTopic(CreateTopicRequest.newBuilder()
                            .setName("events")
                            .setRetentionMs(8000)
                            .build())
                    .getFirst();
            simulation.publish(partition, 25);
            SimMachine machine = simulation.anyNode().machine();
            machine.crashAfterSteps(step, how);
            work.accept(simulation, partition);
            if (machine.isRunning()) {
                return step;
            }
            simulation.heal();
            check.accept(simulation, partition);
            simulation.finish();
        }
    }
}
