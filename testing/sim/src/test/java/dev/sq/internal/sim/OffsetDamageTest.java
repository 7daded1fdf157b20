package dev.sq.internal.sim;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.OpenFile;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.sim.SimFileSystem;
import dev.sq.proto.v1.AckRequest;
import dev.sq.proto.v1.AckResponse;
import dev.sq.proto.v1.DescribeConsumerGroupRequest;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** A single node cannot read the groups' offsets when it loads them. */
class OffsetDamageTest extends SimulatedTest {
    private SimFileSystem disk;
    private Path segment;
    private ByteBuffer sound;
    private Promise<AckResponse> laterCommit;

    @BeforeEach
    void loadFromAnUnreadableSector() throws Exception {
        start(1, Setup.of(1));
        simulation.publish(partition, 3);
        simulation.insist(broker -> broker.groups().ack(commitOf("early")));
        PartitionId offsets = PartitionId.of(
                simulation.metadata().topic(PartitionId.OFFSETS_TOPIC).orElseThrow(), 0);
        SimNode node = leader();
        world.await(node.stopGracefully());
        world.advance(seconds(1));
        disk = node.machine().disk();
        segment = node.folder(offsets).segment(0);
        sound = disk.readAll(segment, 1 << 20).orElseThrow();

        node.start();
        simulation.await(
                "the offsets' log",
                () -> node.broker().isPresent() && node.replica(offsets).isPresent());
        disk.ruinSector(segment, 0);
        laterCommit = node.call(broker -> broker.groups().ack(commitOf("late")));
    }

    @Test
    void aReadErrorThatPassesLosesNoCommit() throws Exception {
        world.advance(seconds(8));
        mendSector();

        assertThat(committedBy("early")).isEqualTo(2);
    }

    @Test
    void damageThatLastsDoesNotStopTheGroups() throws Exception {
        world.advance(seconds(12));
        assertThat(laterCommit.isDone()).isTrue();
        simulation.insist(broker -> broker.groups().ack(commitOf("late")));

        assertThat(committedBy("late")).isEqualTo(2);
        mendSector();
    }

    private void mendSector() throws Exception {
        try (OpenFile file = disk.open(segment, FileSystem.Mode.WRITE)) {
            file.write(0, sound);
            file.sync();
        }
    }

    private AckRequest commitOf(String group) {
        return AckRequest.newBuilder()
                .setConsumerGroup(group)
                .setTopic(partition.topic())
                .setOffset(2)
                .build();
    }

    private long committedBy(String group) {
        DescribeConsumerGroupRequest request =
                DescribeConsumerGroupRequest.newBuilder().setName(group).build();
        return simulation
                .insist(broker -> broker.groups().describe(request))
                .getPartitions(0)
                .getCommittedOffset();
    }
}
