package dev.sq.internal.sim;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OUTCOME_UNKNOWN;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_UNAVAILABLE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.broker.Broker;
import dev.sq.internal.broker.Publication;
import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.OpenFile;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.record.ProducerStamp;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.log.LogSettings;
import dev.sq.internal.storage.log.LogView;
import dev.sq.internal.storage.segment.Checkpoint;
import dev.sq.internal.storage.segment.PartitionFolder;
import dev.sq.proto.v1.AckMode;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.ErrorReason;
import dev.sq.proto.v1.PublishResponse;
import dev.sq.proto.v1.PutEntryRequest;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.OptionalInt;

/** Faults that other logs have shipped. The audit after each test is what shows that nothing was lost. */
class KnownFaultsTest extends SimulatedTest {
    private void startWithOneSegment(long seed) {
        start(seed, Setup.of(3).withLog(1 << 20, seconds(3600)));
    }

    /** Jepsen's finding for NATS 2.12.1. */
    @Seeded
    void powerLossOnEveryReplicaJustAfterAnAck(long seed) {
        start(seed, Setup.of(3));
        SimProducer producer = simulation.producer(partition).send(50);
        world.runUntil(() -> producer.acknowledged() > 20, seconds(10));
        long acknowledged = producer.acknowledged();

        simulation.nodes().forEach(node -> node.crash(Crash.POWER_LOSS));
        simulation.heal();

        assertThat(logOf(leader()).endOffset()).isGreaterThanOrEqualTo(acknowledged);
    }

    /** PostgreSQL, 2018. */
    @Seeded
    void aFailedSyncIsNotRetriedOnTheSamePages(long seed) {
        start(seed, Setup.of(1).withLog(1 << 20, seconds(3600)));
        long before = simulation.publish(partition, 5).acknowledged();
        SimNode node = leader();
        node.machine().disk().failNextSync(file -> file.toString().endsWith("events/0/0.wal"));

        assertThat(failureOf(publishOnce(node, "x".repeat(2000), AckMode.ACK_MODE_ALL)))
                .isEqualTo(ERROR_REASON_UNAVAILABLE);
        assertThat(logOf(node).endOffset()).isEqualTo(before);
        simulation.publish(partition, 5);
        restart(node, Crash.POWER_LOSS);
    }

    /** nats-server 7556. */
    @Seeded
    void aDamagedMetadataSnapshotDeletesNoTopic(long seed) throws IOException {
        start(seed, Setup.of(3));
        simulation.publish(partition, 30);
        for (int i = 0; i < 40; i++) {
            simulation.insist(broker -> broker.registry()
                    .put(PutEntryRequest.newBuilder().setKey("key").build()));
        }
        awaitAllCaughtUp();
        world.advance(seconds(6));
        SimNode node = simulation.anyNode();
        node.crash(Crash.KILL);
        PartitionFolder metadata = PartitionFolder.in(node.machine().disk(), node.dataFolder(), "@metadata", 0);
        node.machine()
                .disk()
                .flipBit(
                        metadata.segment(Checkpoint.read(metadata).orElseThrow().segmentBase()), 400);
        long incarnation = simulation.metadata().members().get(node.id()).getIncarnation();

        node.start();
        simulation.await("the node to rejoin", () -> node.broker().isPresent());

        assertThat(logOf(node).endOffset())
                .isEqualTo(simulation.history(partition).promisedEnd());
        assertThat(simulation.metadata().members().get(node.id()).getIncarnation())
                .isGreaterThan(incarnation);
    }

    /** nats-server 7549. */
    @Seeded
    void aReplicaWithFlippedBitsLeadsWithoutHoles(long seed) throws IOException {
        start(seed, Setup.of(3));
        simulation.publish(partition, 100);
        awaitAllCaughtUp();
        SimNode preferred = leader();
        preferred.crash(Crash.KILL);
        for (int flips = 0; flips < 5; flips++) {
            preferred
                    .machine()
                    .disk()
                    .flipBit(
                            preferred.folder(partition).segment(0),
                            world.random().nextInt(32, 4000));
        }
        leader();

        preferred.start();
        simulation.await("the damaged replica to lead", () -> leader().equals(preferred));
        SimConsumer consumer = simulation.consumer(partition, Duration.ZERO);
        simulation.await(
                "the consumer",
                () -> consumer.position() == simulation.history(partition).promisedEnd());
    }

    /** Redpanda 3003. */
    @Seeded
    void aLeaderChangeBetweenAppendAndAckIsNoSuccess(long seed) {
        startWithOneSegment(seed);
        simulation.publish(partition, 5);
        awaitAllCaughtUp();
        SimNode old = leader();
        simulation.isolate(old);
        Promise<PublishResponse> orphan = publishOnce(old, "never replicated", AckMode.ACK_MODE_ALL);
        simulation.await("a new leader", () -> !leader().equals(old));
        simulation.producer(partition).through(leader()).send(5);

        simulation.network().healAll();

        assertThat(failureOf(orphan)).isEqualTo(ERROR_REASON_OUTCOME_UNKNOWN);
    }

    /** A pipeline would take such a refusal for proof that its batch was never written, and write it again. */
    @Seeded
    void aLeaderThatWasCutOffDoesNotSayThatABatchIsOutOfSequence(long seed) {
        startWithOneSegment(seed);
        simulation.publish(partition, 5);
        awaitAllCaughtUp();
        SimNode old = leader();
        Promise.Step<Broker, Promise<PublishResponse>> withGap = broker -> broker.publisher()
                .publish(new Publication(
                        partition.topic(),
                        OptionalInt.of(partition.partition()),
                        AckMode.ACK_MODE_ALL,
                        RecordBatch.builder(SegmentFormat.V1, 0)
                                .add(0, null, null, List.of())
                                .build(new ProducerStamp(1, 7))));
        assertThat(failureOf(old.call(withGap))).isEqualTo(ErrorReason.ERROR_REASON_OUT_OF_SEQUENCE);

        simulation.isolate(old);

        assertThat(failureOf(old.call(withGap))).isIn(ErrorReason.ERROR_REASON_NO_LEADER, ERROR_REASON_OUTCOME_UNKNOWN);
    }

    /** Kafka's KIP-101. */
    @Seeded
    void aFollowerThatRestartsAndThenLeadsKeepsWhatWasCommitted(long seed) {
        startWithOneSegment(seed);
        simulation.publish(partition, 5);
        awaitAllCaughtUp();
        SimNode old = leader();
        List<SimNode> followers = followers();
        simulation.network().partition(old.id(), followers.getLast().id());
        simulation.publish(partition, 5);

        followers.getFirst().crash(Crash.POWER_LOSS);
        old.crash(Crash.POWER_LOSS);
        followers.getFirst().start();

        assertThat(logOf(leader()).endOffset())
                .isGreaterThanOrEqualTo(simulation.history(partition).promisedEnd());
    }

    /** Kafka's KIP-279. */
    @Seeded
    void shortLivedLeadersInARowLeaveNoDivergence(long seed) {
        startWithOneSegment(seed);
        simulation.publish(partition, 3);
        awaitAllCaughtUp();
        for (int round = 0; round < 5; round++) {
            SimNode doomed = leader();
            simulation.isolate(doomed);
            publishOnce(doomed, "only on the leader of round " + round, AckMode.ACK_MODE_LOCAL);
            world.advance(Duration.ofMillis(20));
            doomed.crash(Crash.KILL);
            simulation.network().healAll();
            simulation.others(doomed).forEach(SimNode::start);
            assertThat(leader()).isNotEqualTo(doomed);
            doomed.start();
            simulation.await("the restart", () -> doomed.broker().isPresent());
        }
    }

    /** Kafka's KIP-966. */
    @Seeded
    void aReplicaThatLostItsTailDoesNotEraseGoodCopies(long seed) throws IOException {
        startWithOneSegment(seed);
        simulation.publish(partition, 30);
        awaitAllCaughtUp();
        SimNode old = leader();
        SimNode truncated = followers().getFirst();
        truncated.crash(Crash.KILL);
        try (OpenFile file =
                truncated.machine().disk().open(truncated.folder(partition).segment(0), FileSystem.Mode.WRITE)) {
            file.truncate(file.size() / 2);
        }

        old.crash(Crash.POWER_LOSS);
        truncated.start();

        assertThat(logOf(leader()).endOffset())
                .isEqualTo(simulation.history(partition).promisedEnd());
    }

    /** From the paper on protocol-aware recovery. */
    @Seeded
    void withOneDamagedOneLaggingAndOneAwayTheClusterWaits(long seed) throws IOException {
        startWithOneSegment(seed);
        simulation.publish(partition, 2);
        awaitAllCaughtUp();
        SimNode away = leader();
        SimNode damaged = followers().getFirst();
        SimNode lagging = followers().getLast();
        long laggingBytes = logOf(lagging).active().sizeBytes();
        lagging.crash(Crash.KILL);
        simulation.publish(partition, 10);
        away.crash(Crash.KILL);
        damaged.crash(Crash.KILL);
        damaged.machine().disk().flipBit(damaged.folder(partition).segment(0), laggingBytes + 40);

        damaged.start();
        lagging.start();
        SimProducer producer = simulation.producer(partition).send(1);
        world.advance(seconds(20));

        assertThat(producer.acknowledged()).isZero();
    }

    /** Redpanda 3039. */
    @Seeded
    void fiveBatchesWhoseAcksAreLostAreNotRepeatedAfterAFailover(long seed) {
        startWithOneSegment(seed);
        simulation.publish(partition, 1);
        awaitAllCaughtUp();
        SimNode old = leader();
        long before = logOf(old).endOffset();
        SimProducer producer =
                simulation.producer(partition).through(old).losingAcks(1).send(5);
        world.advance(Duration.ofMillis(50));
        long written = logOf(old).endOffset();

        old.crash(Crash.POWER_LOSS);
        producer.losingAcks(0);
        simulation.await("the retries", () -> producer.backlog() == 0);

        assertThat(logOf(leader()).endOffset()).isEqualTo(written).isEqualTo(before + producer.acknowledged());
    }

    /** Redpanda 5355. */
    @Seeded
    void aRetryIsRecognisedAfterItsSegmentWasTrimmed(long seed) {
        start(seed, Setup.of(3).tiered());
        SimProducer producer = simulation.producer(partition).losingAcks(1).send(3);
        simulation.await(
                "the batches to leave every disk",
                () -> simulation.nodes().stream()
                        .allMatch(node -> node.replica(partition).isPresent()
                                && logOf(node).localStartOffset() > 0
                                && logOf(node).localStartOffset() == logOf(node).endOffset()));
        simulation.nodes().forEach(node -> node.crash(Crash.POWER_LOSS));
        simulation.heal();

        producer.losingAcks(0);
        simulation.await("the retries", () -> producer.backlog() == 0);

        assertThat(logOf(leader()).endOffset()).isEqualTo(producer.acknowledged());
    }

    /** Redpanda 8959. */
    @Seeded
    void anUploadThatWasNeverRecordedIsFoundWithoutMoreWrites(long seed) {
        start(seed, Setup.of(1).tiered());
        long sent = simulation.publish(partition, 2).acknowledged();
        SimNode node = leader();
        world.runUntil(() -> !simulation.bucket().objects().isEmpty(), seconds(30));
        assertThat(logOf(node).shippedEndOffset()).isZero();

        restart(node, Crash.POWER_LOSS);

        simulation.await("the record", () -> logOf(node).localStartOffset() == sent);
        assertThat(simulation.objectsOf(partition)).hasSize(1);
    }

    /** Redpanda 1784. */
    @Seeded
    void aNewLeaderWithOtherSegmentBoundariesGoesOnShipping(long seed) {
        startWithUnequalSegments(seed, CreateTopicRequest.newBuilder());
        simulation.publish(partition, 60);
        SimNode old = leader();
        simulation.await("shipping", () -> logOf(old).shippedEndOffset() > 0);

        old.crash(Crash.KILL);
        simulation.publish(partition, 60);

        simulation.await(
                "shipping to reach the end",
                () -> logOf(leader()).shippedEndOffset()
                        == simulation.history(partition).promisedEnd());
    }

    /** Kafka's commit cf5a86b654f. */
    @Seeded
    void retentionOverOverlappingObjectsKeepsTheLogWhole(long seed) {
        startWithUnequalSegments(seed, CreateTopicRequest.newBuilder().setRetentionBytes(30_000));
        simulation.bucket().setDown(true);
        simulation.publish(partition, 40);
        awaitAllCaughtUp();
        // A leader that is cut off from the others can still reach the store, and ships what it knows to be committed.
        simulation.isolate(leader());
        world.advance(seconds(10));
        simulation.bucket().delayUpTo(Duration.ofMillis(20));
        simulation.bucket().setDown(false);
        world.advance(seconds(20));
        simulation.network().healAll();

        for (int round = 0; round < 6; round++) {
            simulation.publish(partition, 40);
            world.advance(seconds(2));
            LogView log = logOf(leader());
            assertThat(simulation
                            .insist(broker -> broker.node().partitions().read(partition, log.startOffset(), 100))
                            .records()
                            .firstOffset())
                    .isEqualTo(log.startOffset());
        }
        assertThat(logOf(leader()).startOffset()).isPositive();
        assertThat(logOf(leader()).sizeBytes()).isGreaterThanOrEqualTo(30_000);
    }

    private void startWithUnequalSegments(long seed, CreateTopicRequest.Builder topic) {
        start(seed, Setup.of(3).tiered(), topic);
        long segmentBytes = 2000;
        for (SimNode node : simulation.nodes()) {
            node.configure(node.seeds(), new LogSettings(segmentBytes, seconds(5)));
            restart(node, Crash.KILL);
            segmentBytes += 1700;
        }
    }
}
