package dev.sq.internal.sim;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OUTCOME_UNKNOWN;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.broker.Publication;
import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.replica.Replica;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.sim.SimFileSystem;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.record.ProducerStamp;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.log.LogSettings;
import dev.sq.internal.storage.segment.SegmentHeader;
import dev.sq.proto.v1.AckMode;
import dev.sq.proto.v1.AckRequest;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.DescribeConsumerGroupRequest;
import dev.sq.proto.v1.PublishResponse;
import dev.sq.proto.v1.PutEntryRequest;
import dev.sq.proto.v1.RemoveNodeRequest;
import dev.sq.proto.v1.SubscribeRequest;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.SplittableRandom;
import java.util.function.Predicate;
import org.junit.jupiter.api.Test;

/** Faults that SQ has had. Each is set up on purpose, since what a seed of the swarm does drifts as the code changes. */
class PastFaultsTest extends SimulatedTest {
    @Seeded
    void aNodeStartsAfterACrashBetweenASnapshotAndTheRoleThatItGives(long seed) {
        start(seed, Setup.of(3));
        SimNode joiner = simulation.addNode("node-4", List.of("node-1"));
        world.runUntil(() -> joiner.broker().isPresent(), seconds(30));
        // It has caught up as a learner, so it is promoted in its absence, and learns of that from a snapshot.
        simulation.others(joiner).forEach(other -> simulation.network().cutOneWay(other.id(), joiner.id()));
        world.advance(seconds(1));
        joiner.crash(Crash.KILL);
        simulation.network().healAll();
        for (int i = 0; i < 70; i++) {
            simulation.insist(broker -> broker.registry()
                    .put(PutEntryRequest.newBuilder().setKey("key").build()));
        }

        // A snapshot is the first thing in a new segment of the metadata.
        joiner.machine().disk().onSync((file, size) -> {
            if (file.toString().matches(".*/@metadata/0/[1-9]\\d*\\.wal") && size > SegmentHeader.BYTES) {
                joiner.machine().crashAfterSteps(0, Crash.KILL);
            }
        });
        joiner.start();
        simulation.await("the crash", () -> !joiner.machine().isRunning());
        joiner.machine().disk().onSync((_, _) -> {});

        restart(joiner, Crash.KILL);
    }

    @Seeded
    void theNodeWithTheLatestMetadataIsElectedThoughTheOtherHasALaterTerm(long seed) {
        start(seed, Setup.of(3));
        world.advance(seconds(7));
        SimNode first = simulation.node(
                leader().broker().orElseThrow().node().controller().orElseThrow());
        first.crash(Crash.KILL);
        world.advance(Duration.ofMillis(500));
        // The next thing that a node adds to its metadata is its vote for itself. Alone, it then goes through term
        // after term.
        List<SimNode> candidates = new ArrayList<>();
        for (SimNode node : simulation.others(first)) {
            node.machine().disk().onSync((file, _) -> {
                if (file.endsWith("@metadata/0/0.wal")) {
                    candidates.add(node);
                }
            });
        }
        world.runUntil(() -> !candidates.isEmpty(), seconds(30));
        simulation.isolate(candidates.getFirst());
        restart(first, Crash.KILL);
        world.advance(seconds(10));

        simulation.nodes().forEach(node -> node.crash(Crash.KILL));
        simulation.network().healAll();
        simulation.others(first).forEach(SimNode::start);

        simulation.await(
                "the two to start without the third",
                () -> simulation.others(first).stream()
                        .allMatch(node -> node.broker().isPresent()));
    }

    @Seeded
    void aControllerThatIsRemovedDoesNotHandOverToADiskThatIsGone(long seed) {
        start(seed, Setup.of(4));
        world.advance(seconds(7));
        SimNode leaving = simulation.node(
                leader().broker().orElseThrow().node().controller().orElseThrow());
        leaving.call(broker -> broker.nodes()
                .remove(RemoveNodeRequest.newBuilder().setNodeId(leaving.id()).build()));
        world.runUntil(
                () -> simulation.metadata().members().get(leaving.id()).getDraining()
                        && !simulation.metadata().holdsReplicas(leaving.id()),
                seconds(30));

        // The first of the others is the one that it would choose. It is back before it is missed.
        SimNode wiped = simulation.others(leaving).getFirst();
        wiped.crash(Crash.KILL);
        wiped.machine().disk().wipe();
        wiped.start();

        simulation.await(
                "the new disk to join, and the controller to leave",
                () -> wiped.broker().isPresent()
                        && !simulation.metadata().members().containsKey(leaving.id()));
    }

    @Seeded
    void aLateRequestFromAWipedDiskDoesNotOustASuccessorThatIsDown(long seed) {
        start(seed, Setup.of(5));
        SimNode node = simulation.node("node-5");
        simulation.node("node-4").machine().pause(seconds(10));
        for (String admitter : List.of("node-4", "node-1")) {
            node.crash(Crash.KILL);
            node.machine().disk().wipe();
            node.configure(List.of(admitter), simulation.setup().log());
            node.start();
            world.advance(Duration.ofMillis(50));
        }
        simulation.await("the second disk to join", () -> node.broker().isPresent());
        long diskId = simulation.metadata().members().get(node.id()).getDiskId();

        node.crash(Crash.KILL);
        world.advance(seconds(20));

        assertThat(simulation.metadata().members().get(node.id()).getDiskId()).isEqualTo(diskId);
    }

    @Seeded
    void aLeaderThatKnowsOfNoObjectsIsRepairedByPeersThatHaveTrimmed(long seed) throws IOException {
        start(
                seed,
                new Setup(3, new LogSettings(4096, seconds(1)), Optional.of(Duration.ZERO), Duration.ofHours(1), 32));
        simulation.bucket().setDown(true);
        long sent = simulation.publish(partition, 30).acknowledged();
        awaitAllCaughtUp();
        SimNode damaged = leader();
        simulation.await(
                "the last segment to close", () -> logOf(damaged).active().isEmpty());
        damaged.crash(Crash.KILL);
        damaged.machine().disk().flipBit(damaged.folder(partition).segment(0), 100);
        simulation.bucket().setDown(false);
        simulation.await(
                "the others to trim",
                () -> simulation.others(damaged).stream()
                        .allMatch(node -> logOf(node).localStartOffset() == sent));

        simulation.bucket().setDown(true);
        damaged.start();
        simulation.await("the damaged replica to lead", () -> leader().equals(damaged));
        assertThat(logOf(damaged).shippedEndOffset()).isZero();
        simulation.bucket().setDown(false);

        simulation.await("it to adopt the objects", () -> logOf(damaged).shippedEndOffset() == sent);
    }

    @Seeded
    void aDamagedCheckpointDoesNotMoveTheStartPastObjectsThatAreNotListedYet(long seed) throws IOException {
        start(seed, Setup.of(3).tiered());
        long sent = simulation.publish(partition, 30).acknowledged();
        awaitAllCaughtUp();
        SimNode node = followers().getFirst();
        simulation.await("trimming", () -> logOf(leader()).localStartOffset() == sent);
        simulation.bucket().setDown(true);
        node.crash(Crash.KILL);
        node.machine().disk().wipe();
        node.start();
        awaitCaughtUp(node);

        node.crash(Crash.KILL);
        node.machine().disk().flipBit(node.folder(partition).checkpoint(), 20);
        restart(node, Crash.KILL);

        assertThat(logOf(node).localStartOffset()).isEqualTo(sent);
        assertThat(logOf(node).startOffset()).isZero();
    }

    /** Other replicas may know it by its key, and may have trimmed their copies. */
    @Seeded
    void aDamagedObjectThatANewLeaderDeletesIsReplacedAtOnceUnderItsKey(long seed) {
        start(seed, Setup.of(3).tiered());
        SimNode old = leader();
        simulation.bucket().setDown(true);
        simulation.publish(partition, 30);
        awaitAllCaughtUp();
        world.advance(seconds(1));
        List<SimNode> followers = followers();
        followers.forEach(node -> node.crash(Crash.KILL));
        simulation.bucket().setDown(false);
        simulation.await("trimming", () -> logOf(old).localStartOffset() > 0);
        old.crash(Crash.KILL);
        String key = simulation.objectsOf(partition).getFirst().toString();
        byte[] damaged = simulation.bucket().objects().get(key);
        damaged[damaged.length / 2] ^= 1;

        followers.forEach(SimNode::start);
        world.runUntil(() -> !simulation.bucket().objects().containsKey(key), seconds(60));
        world.advance(Duration.ofMillis(100));

        assertThat(simulation.bucket().objects().get(key)).isNotNull().isNotSameAs(damaged);
    }

    @Seeded
    void aLeaderThatWasCutOffDoesNotTellAReaderThatItsOffsetIsOutOfRange(long seed) {
        SimNode old = startAndCutOffTheLeader(seed);
        long end = simulation.history(partition).promisedEnd();

        assertThat(failureOf(old.call(broker -> broker.subscriptions()
                        .open(SubscribeRequest.newBuilder()
                                .setTopic("events")
                                .setStartOffset(end)
                                .build()))))
                .isEqualTo(ERROR_REASON_NO_LEADER);
    }

    @Seeded
    void aCoordinatorThatWasCutOffDoesNotShowAnOldOffset(long seed) {
        start(seed, Setup.of(3));
        simulation.publish(partition, 5);
        AckRequest.Builder ack =
                AckRequest.newBuilder().setConsumerGroup("readers").setTopic("events");
        simulation.insist(broker -> broker.groups().ack(ack.setOffset(1).build()));
        SimNode old = simulation.leaderOf(PartitionId.of(
                simulation.metadata().topic(PartitionId.OFFSETS_TOPIC).orElseThrow(), 0));
        simulation.isolate(old);
        simulation.insist(broker -> broker.groups().ack(ack.setOffset(2).build()));

        assertThat(failureOf(old.call(broker -> broker.groups()
                        .describe(DescribeConsumerGroupRequest.newBuilder()
                                .setName("readers")
                                .build()))))
                .isEqualTo(ERROR_REASON_NO_LEADER);
    }

    @Seeded
    void damageThatOneRecoveryFoundIsNoTornWriteToTheNext(long seed) throws IOException {
        start(seed, Setup.of(1).withLog(1 << 20, seconds(3600)));
        long sent = simulation.publish(partition, 10).acknowledged();
        SimNode node = leader();
        SimFileSystem disk = node.machine().disk();
        Path segment = node.folder(partition).segment(0);
        ByteBuffer sound = disk.readAll(segment, 1 << 20).orElseThrow();
        disk.flipBit(segment, sound.limit() - 10);

        restart(node, Crash.KILL);
        restart(node, Crash.POWER_LOSS);

        assertThat(logOf(leader()).endOffset()).isEqualTo(sent);
        node.crash(Crash.KILL);
        disk.writeSynced(segment, sound);
    }

    /** A pipeline takes a refusal for proof that its batch is not in the log, and never will be. */
    @Seeded
    void aBatchIsNotRefusedOnTheStrengthOfALogThatMayYetLose(long seed) {
        start(
                seed,
                Setup.of(5).withLog(1 << 20, seconds(3600)),
                CreateTopicRequest.newBuilder().setReplicationFactor(3));
        long end = simulation.publish(partition, 3).acknowledged();
        List<SimNode> replicas = simulation.metadata().partition(partition).orElseThrow().getReplicasList().stream()
                .map(simulation::node)
                .toList();
        replicas.forEach(this::awaitCaughtUp);
        SimNode first = leader();
        simulation.isolate(first);
        publishAt(first, end, "doubtful", 1);
        world.advance(Duration.ofMillis(20));
        first.crash(Crash.KILL);

        // The next leader has a majority of the nodes, but no follower, so its epoch leaves no trace on another
        // replica.
        List<SimNode> rest =
                replicas.stream().filter(node -> !node.equals(first)).toList();

        Predicate<SimNode> leads =
                node -> node.replica(partition).flatMap(Replica::leader).isPresent();
        world.runUntil(() -> rest.stream().anyMatch(leads), seconds(30));
        SimNode second = rest.stream().filter(leads).findFirst().orElseThrow();
        rest.stream().filter(leads.negate()).forEach(node -> node.crash(Crash.KILL));
        publishAt(second, end, "rival", 2);

        assertThat(failureOf(publishAt(second, end, "doubtful", 1)))
                .isIn(ERROR_REASON_OUTCOME_UNKNOWN, ERROR_REASON_NO_LEADER);
    }

    private Promise<PublishResponse> publishAt(SimNode node, long offset, String value, long producerId) {
        simulation.history(partition).sentFor(offset, value);
        RecordBatch batch = RecordBatch.builder(SegmentFormat.V1, 0)
                .add(0, null, UTF_8.encode(value), List.of())
                .build(new ProducerStamp(producerId, 0));
        batch.expectOffset(offset);
        return node.call(broker -> broker.publisher()
                .publish(new Publication(partition.topic(), OptionalInt.of(0), AckMode.ACK_MODE_ALL, batch)));
    }

    /** The nemesis syncs a checkpoint before it flips a bit, and can meet a failure that it had meant for the node. */
    @Test
    void theNemesisDoesNotBlameTheProductForItsOwnFailedWrite() throws IOException {
        start(1, Setup.of(3));
        simulation.publish(partition, 50);
        awaitAllCaughtUp();
        world.advance(seconds(2));
        Nemesis nemesis =
                new Nemesis(simulation, new Dice(new SplittableRandom(1)), List.of(partition), true, Duration.ZERO);

        for (Nemesis.Fault fault : List.of(Nemesis.Fault.FLIP_RECORD, Nemesis.Fault.FLIP_OTHER_FILE)) {
            int[] failedSyncs = {0};
            simulation.nodes().forEach(node -> node.machine().disk().failNextSync(_ -> ++failedSyncs[0] > 0));
            nemesis.inflict(fault);
            assertThat(failedSyncs[0]).isOne();
        }
    }

    @Test
    void aSlowReaderThatMovesOnIsNotTakenForAStall() {
        start(1, Setup.of(1).withLog(1024, seconds(5)));
        simulation.publish(partition, 60);
        SimConsumer slow = simulation.consumer(partition, seconds(20));

        simulation.finish();

        assertThat(slow.position()).isEqualTo(simulation.history(partition).promisedEnd());
        assertThat(world.monotonicMillis()).isGreaterThan(seconds(120).toMillis());
    }

    /** Returns the old leader, once the others have taken more messages without it. */
    private SimNode startAndCutOffTheLeader(long seed) {
        start(seed, Setup.of(3));
        simulation.publish(partition, 5);
        awaitAllCaughtUp();
        SimNode old = leader();
        simulation.isolate(old);
        simulation.publish(partition, 5);
        return old;
    }
}
