package dev.sq.internal.sim;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_DISK_FULL;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.proto.v1.PutEntryRequest;

/** Clusters whose disks another program has filled to the last byte. */
class FullClusterTest extends SimulatedTest {
    @Seeded
    void allNodesRestartTwiceElectLeadersServeReadsAndDeleteATopic(long seed) {
        start(seed, Setup.of(3));
        PartitionId doomed = simulation.createTopic("doomed", 1).getFirst();
        simulation.publish(doomed, 50);
        long sent = simulation.publish(partition, 20).acknowledged();
        awaitAllCaughtUp();

        for (int round = 0; round < 2; round++) {
            for (SimNode node : simulation.nodes()) {
                node.crash(Crash.KILL);
                node.machine().disk().fillUp(0);
            }
            simulation.nodes().forEach(SimNode::start);

            assertThat(simulation
                            .insist(broker -> broker.node().partitions().read(partition, 0, 100))
                            .commitOffset())
                    .isEqualTo(sent);
            simulation.await(
                    "all nodes",
                    () -> simulation.nodes().stream()
                            .allMatch(node -> node.broker().isPresent()));
        }
        simulation.deleteTopic("doomed");

        simulation.publish(partition, 1);
    }

    @Seeded
    void aLargeRegistryEntryIsRefusedWhileAnotherNodeIsFull(long seed) throws Exception {
        start(seed, Setup.of(3));
        simulation.publish(partition, 1);
        awaitAllCaughtUp();
        SimNode roomy = leader();
        PutEntryRequest large = PutEntryRequest.newBuilder()
                .setKey("app/large")
                .setValue(ByteString.copyFrom(new byte[200_000]))
                .build();
        world.advance(seconds(10));

        followers().getFirst().machine().disk().fillUp(0);
        world.advance(seconds(1));

        assertThat(failureOf(roomy.call(broker -> broker.registry().put(large))))
                .isEqualTo(ERROR_REASON_DISK_FULL);
        simulation.heal();
        simulation.insist(broker -> broker.registry().put(large));
    }
}
