package dev.sq.internal.sim;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.internal.broker.Publication;
import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.protocol.FeatureLevel;
import dev.sq.internal.record.Codec;
import dev.sq.internal.record.ProducerStamp;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.log.LogSurgery;
import dev.sq.internal.storage.log.ReadRange;
import dev.sq.proto.v1.AckMode;
import dev.sq.proto.v1.CreateTopicRequest;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.OptionalInt;
import java.util.function.LongSupplier;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

/** Both segment formats between nodes. */
class SegmentFormatTest extends SimulatedTest {
    private static final int BATCH = 10;

    /** Publishes the batch with this number of one producer, and gives its first offset. */
    private Promise<Long> publish(SimNode node, SegmentFormat format, long number) {
        RecordBatch.Builder batch = RecordBatch.builder(format, 0);
        LongStream.range(number * BATCH, (number + 1) * BATCH).forEach(sequence -> {
            String value = "message number " + sequence;
            simulation.history(partition).sent(value);
            batch.add(0, null, UTF_8.encode(value), List.of());
        });
        Publication publication = new Publication(
                partition.topic(),
                OptionalInt.of(0),
                AckMode.ACK_MODE_ALL,
                batch.build(new ProducerStamp(7, number * BATCH), Codec.LZ4));
        return node.call(broker -> broker.publisher().publish(publication))
                .map(answer -> answer.getRuns(0).getFirstOffset());
    }

    private Records stored(SimNode node, long offset) throws Exception {
        return world.await(node.call(_ ->
                node.replica(partition).orElseThrow().log().local().read(ReadRange.of(offset, Long.MAX_VALUE, 1))));
    }

    @Seeded
    void aForwardedBatchReachesEveryReplicaAsItWasAndARetryInTheOtherFormatIsARepeat(long seed) throws Exception {
        start(seed, Setup.of(3));
        List<SegmentFormat> formats = List.of(SegmentFormat.V1, SegmentFormat.V2, SegmentFormat.V1, SegmentFormat.V2);
        SimNode late = followers().getFirst();
        SimNode gateway = followers().getLast();
        late.crash(Crash.POWER_LOSS);
        for (int number = 0; number < formats.size(); number++) {
            assertThat(world.await(publish(gateway, formats.get(number), number)))
                    .isEqualTo((long) number * BATCH);
        }
        Records read = world.await(
                        gateway.call(broker -> broker.node().partitions().read(partition, 13, 1)))
                .records();
        simulation.history(partition).read(13, read);
        assertThat(read.endOffset()).isEqualTo(20);
        late.start();
        simulation.await(
                "the late replica",
                () -> late.replica(partition).isPresent() && logOf(late).endOffset() == 40);

        restart(leader(), Crash.KILL);

        for (int number = 0; number < formats.size(); number++) {
            assertThat(world.await(publish(leader(), formats.get(formats.size() - 1 - number), number)))
                    .isEqualTo((long) number * BATCH);
            Records original = stored(leader(), (long) number * BATCH);
            assertThat(original.format()).isEqualTo(formats.get(number));
            for (SimNode follower : followers()) {
                assertThat(stored(follower, (long) number * BATCH)).isEqualTo(original);
            }
        }
    }

    @Test
    void aLeaderRefusesFormatTwoBelowLevelTwo() throws Exception {
        simulation = new Simulation(1, Setup.of(3));
        world = simulation.world();
        for (SimNode node : simulation.nodes()) {
            node.crash(Crash.KILL);
            node.runAt(FeatureLevel.ONE);
            node.start();
        }
        partition = simulation.createTopic("events", 1).getFirst();

        for (SimNode node : List.of(leader(), followers().getFirst())) {
            assertThatThrownBy(() -> world.await(publish(node, SegmentFormat.V2, 0)))
                    .hasMessageContainingAll("segment format 2", "feature level");
        }

        assertThat(world.await(publish(leader(), SegmentFormat.V1, 0))).isZero();
    }

    @Test
    void aFollowerStoresFormatTwoOnlyInAFolderThatIsMarkedForIt() throws Exception {
        simulation = new Simulation(1, Setup.of(3));
        world = simulation.world();
        SimNode held = simulation.nodes().getLast();
        for (SimNode node : simulation.nodes()) {
            node.crash(Crash.KILL);
            node.runAt(node == held ? FeatureLevel.ONE : FeatureLevel.TWO);
            node.start();
        }
        partition = simulation.createTopic("events", 1).getFirst();
        world.await(publish(leader(), SegmentFormat.V1, 0));
        world.advance(seconds(2));
        SimNode slow =
                followers().stream().filter(node -> node != held).findFirst().orElseThrow();
        slow.machine().disk().failEverySync(slow.folder(partition).path().resolve("replica.tmp")::equals);
        held.runAt(FeatureLevel.TWO);
        restart(held, Crash.KILL);
        world.advance(seconds(10));

        world.await(publish(leader(), SegmentFormat.V2, 1));
        world.advance(seconds(2));
        assertThat(logOf(slow).endOffset()).isEqualTo(BATCH);

        slow.machine().disk().clearFaults();
        simulation.await("the batch", () -> logOf(slow).endOffset() == 2 * BATCH);
        assertThat(replicaFileVersion(slow)).isEqualTo(2);
    }

    /** Each copy may be a batch of the largest size, on the node that is asked for it too. */
    @Test
    void manyDamagedPartitionsAreRepairedAFewAtATime() throws Exception {
        start(1, Setup.of(3).withLog(1 << 20, seconds(3600)));
        List<PartitionId> many = simulation.createTopic("many", 12);
        many.forEach(each -> simulation.publish(each, 3));
        world.advance(seconds(6));
        SimNode damaged = followers().getFirst();
        damaged.crash(Crash.KILL);
        for (PartitionId each : many) {
            damaged.machine().disk().flipBit(damaged.folder(each).segment(0), 100);
        }
        simulation.network().setLatency(Duration.ofMillis(50), Duration.ofMillis(51));
        LongSupplier repaired = () -> many.stream()
                .flatMap(each -> damaged.replica(each).stream())
                .filter(replica -> replica.log().local().damage().isEmpty())
                .count();

        damaged.start();
        simulation.await("the first repair", () -> repaired.getAsLong() > 0);
        world.advance(Duration.ofMillis(90));

        assertThat(repaired.getAsLong()).isLessThanOrEqualTo(2);
        simulation.await("the other repairs", () -> repaired.getAsLong() == many.size());
    }

    /** A restore from objects that end before the log's start leaves an empty log at that start, wherever it lies. */
    @Seeded
    void aFollowerJoinsALogThatBeginsInsideOneOfItsBatches(long seed) throws Exception {
        start(seed, Setup.of(3), CreateTopicRequest.newBuilder().setRetentionBytes(1L << 40));
        world.await(publish(leader(), SegmentFormat.V2, 0));
        SimNode late = followers().getFirst();
        simulation.await("the batch", () -> logOf(late).endOffset() == BATCH);
        simulation.nodes().forEach(SimNode::stopGracefully);
        simulation.await(
                "the nodes to stop",
                () -> simulation.nodes().stream().allMatch(node -> node.broker().isEmpty()));
        simulation.watch(partition, simulation.history(partition).before(5), true);
        for (SimNode node : simulation.others(late)) {
            LogSurgery.restartAt(node.folder(partition), 5, 5, ByteBuffer.allocate(0));
            node.start();
        }
        simulation.publish(partition, BATCH);

        late.start();

        awaitCaughtUp(late);
        assertThat(logOf(late).localStartOffset()).isEqualTo(5);
        assertThat(stored(late, 5)).isEqualTo(stored(leader(), 5));
    }
}
