package dev.sq.internal.sim;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_CONFLICT;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_FENCED;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NOT_FOUND;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.proto.GroupScope;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.protocol.RestoreHistory;
import dev.sq.proto.v1.AckMode;
import dev.sq.proto.v1.AckRequest;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.DescribeConsumerGroupRequest;
import dev.sq.proto.v1.Edge;
import dev.sq.proto.v1.JoinGroupRequest;
import dev.sq.proto.v1.Position;
import dev.sq.proto.v1.ResetConsumerGroupRequest;
import dev.sq.proto.v1.RestoreTopicResponse;
import dev.sq.proto.v1.UpdateTopicRequest;
import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Each test ends with the audit, which reads from the restored cluster all that was left of the history. */
class RestoreTest extends SimulatedTest {
    private static final Setup THREE = Setup.of(3).tiered().withLog(2048, seconds(2));

    @Target(ElementType.METHOD)
    @Retention(RetentionPolicy.RUNTIME)
    @ParameterizedTest(name = "seed {0}")
    @ValueSource(longs = {1, 2, 3})
    private @interface ThreeSeeds {}

    private static CreateTopicRequest.Builder replicated(int times) {
        return CreateTopicRequest.newBuilder().setReplicationFactor(times);
    }

    private void goOnWith(Simulation restored) {
        simulation = restored;
        world = restored.world();
    }

    private long promisedEnd() {
        return simulation.history(partition).promisedEnd();
    }

    private void publishAndShip(PartitionId to, int batches) {
        simulation.publish(to, batches);
        long end = simulation.history(to).promisedEnd();
        simulation.await(
                "the objects", () -> simulation.objectsOf(to).stream().anyMatch(key -> key.endOffset() >= end));
    }

    private void commitAtTheEnd() {
        simulation.insist(broker -> broker.groups()
                .reset(
                        ResetConsumerGroupRequest.newBuilder()
                                .setName("billing")
                                .setTopic(partition.topic())
                                .setTo(Position.newBuilder().setEdge(Edge.EDGE_LATEST))
                                .build(),
                        GroupScope.getDefaultInstance()));
    }

    private long committedOffset() {
        return simulation
                .insist(broker -> broker.groups()
                        .describe(DescribeConsumerGroupRequest.newBuilder()
                                .setName("billing")
                                .build()))
                .getPartitions(0)
                .getCommittedOffset();
    }

    private LostReplicas replicas() {
        return new LostReplicas(simulation);
    }

    private RestoreTopicResponse restoreTopic() throws Exception {
        world.advance(seconds(3));
        return world.await(replicas().restore(simulation.anyNode(), partition.topic(), false));
    }

    private void liftRetentionAfterShipping() {
        publishAndShip(partition, 20);
        simulation.insist(broker -> broker.topics()
                .update(UpdateTopicRequest.newBuilder()
                        .setName(partition.topic())
                        .setRetentionMs(0)
                        .build()));
    }

    @ThreeSeeds
    void aRetentionThatWasLiftedDoesNotReturnWithTheBucket(long seed) throws Exception {
        start(seed, THREE, replicated(2).setRetentionMs(15_000));
        liftRetentionAfterShipping();

        goOnWith(new Disaster(simulation, seed).restoreFromBucket(Set.of()));
        world.advance(seconds(30));

        assertThat(logOf(leader()).startOffset()).isZero();
    }

    @ThreeSeeds
    void aSurvivorThatWasBehindGetsLaterMessagesAndTopicsAndNotItsOldRetention(long seed) {
        start(seed, THREE, replicated(3).setRetentionMs(60_000));
        publishAndShip(partition, 10);
        awaitAllCaughtUp();
        SimNode survivor = followers().getFirst();
        Map<PartitionId, Long> kept = Disaster.keptEnds(simulation, survivor);
        survivor.crash(Crash.KILL);
        liftRetentionAfterShipping();
        world.advance(seconds(2));
        PartitionId later =
                simulation.createTopic(replicated(2).setName("later").build()).getFirst();
        publishAndShip(later, 5);
        long end = promisedEnd();

        Disaster disaster = new Disaster(simulation, seed);
        goOnWith(disaster.restoreFromFolders(survivor, kept, 10 * seed));
        world.advance(seconds(70));

        assertThat(disaster.problems()).isEmpty();
        assertThat(simulation.partitions()).containsExactly(partition, later);
        assertThat(logOf(leader()).startOffset()).isZero();
        assertThat(logOf(leader()).endOffset()).isEqualTo(end);
    }

    @ThreeSeeds
    void aSurvivorsUncommittedEndGivesWayToTheObjectsAndIsKeptAside(long seed) {
        start(seed, THREE);
        publishAndShip(partition, 5);
        awaitAllCaughtUp();
        SimNode survivor = leader();
        Map<PartitionId, Long> kept = Disaster.keptEnds(simulation, survivor);
        simulation.isolate(survivor);
        for (int i = 0; i < 20; i++) {
            publishOnce(survivor, "never committed " + i, AckMode.ACK_MODE_ALL);
        }
        world.advance(seconds(1));
        long uncommittedEnd = logOf(survivor).endOffset();
        survivor.crash(Crash.KILL);
        publishAndShip(partition, 2);
        assertThat(promisedEnd()).isLessThan(uncommittedEnd);

        Disaster disaster = new Disaster(simulation, seed);
        goOnWith(disaster.restoreFromFolders(survivor, kept, Integer.MAX_VALUE));

        assertThat(logOf(leader()).endOffset()).isEqualTo(promisedEnd());
        assertThat(disaster.notes()).singleElement().asString().contains("events/0.before-restore-");
    }

    @ThreeSeeds
    void aSurvivorsFolderOfADeletedTopicDoesNotHideTheLaterOne(long seed) {
        start(seed, THREE);
        publishAndShip(partition, 20);
        SimNode survivor = followers().getFirst();
        survivor.crash(Crash.KILL);
        simulation.deleteTopic("events");
        partition = simulation.createTopic("events", 1).getFirst();
        simulation.await("the purge", () -> !simulation.metadata().awaitsPurge("events"));
        publishAndShip(partition, 3);

        goOnWith(new Disaster(simulation, seed).restoreFromFolders(survivor, Map.of(), 10 * seed));

        assertThat(simulation.partitions()).containsExactly(partition);
    }

    @ThreeSeeds
    void aGroupThatWasAheadOfTheSurvivorGoesBackToItsEnd(long seed) throws Exception {
        start(seed, THREE.withLog(1 << 20, Duration.ofHours(1)), replicated(1));
        simulation.publish(partition, 5);
        commitAtTheEnd();
        world.advance(seconds(1));
        SimNode survivor = followers().getFirst();
        world.await(leader().call(broker -> broker.node()
                .replicas()
                .find(partition)
                .orElseThrow()
                .log()
                .local()
                .rotate()));
        simulation.await("an object", () -> !simulation.objectsOf(partition).isEmpty());
        long shippedEnd = promisedEnd();
        simulation.publish(partition, 5);
        commitAtTheEnd();
        world.advance(seconds(1));

        goOnWith(new Disaster(simulation, seed).restoreFromFolders(survivor, Map.of(), Integer.MAX_VALUE));

        assertThat(committedOffset()).isEqualTo(shippedEnd);
    }

    @ThreeSeeds
    void aTopicThatWasLeftOutOutlastsItsNamesakeAndComesBack(long seed) throws Exception {
        start(seed, THREE, replicated(2).setRetentionMs(60_000));
        publishAndShip(partition, 20);
        Disaster disaster = new Disaster(simulation, seed);
        goOnWith(disaster.restoreFromBucket(Set.of("events")));
        Map<String, byte[]> objects = new TreeMap<>(simulation.bucket().objects());
        simulation.addNode("node-2", List.of("node-1"));

        PartitionId namesake = simulation
                .createTopic(
                        replicated(1).setName("events").setRetentionMs(10_000).build())
                .getFirst();
        simulation.publish(namesake, 30);
        world.advance(seconds(5));
        assertThat(simulation
                        .insist(broker -> broker.node().partitions().describe(namesake))
                        .getStalledJobsList())
                .singleElement()
                .satisfies(job -> assertThat(job.getReason()).contains("sq topic restore events"));
        assertThatThrownBy(this::restoreTopic).hasMessageContaining("first delete this one");
        world.advance(seconds(20));
        simulation.deleteTopic("events");
        simulation.await("the purge", () -> !simulation.metadata().awaitsPurge("events"));
        assertThat(simulation.bucket().objects()).isEqualTo(objects);

        assertThat(restoreTopic().getLastRetentionMs()).isEqualTo(60_000);
        disaster.holdToHistory(partition, 0);
        world.advance(seconds(70));
        assertThat(simulation.metadata().partition(partition).orElseThrow().getReplicasList())
                .hasSize(2);
        assertThat(logOf(leader()).startOffset()).isZero();
    }

    @ThreeSeeds
    void theObjectsOfATopicGoThoughItsNameIsDeletedAgainBeforeThePurge(long seed) {
        start(seed, THREE);
        publishAndShip(partition, 10);
        simulation.bucket().setDown(true);
        for (int i = 0; i < 3; i++) {
            simulation.deleteTopic("events");
            partition = simulation.createTopic("events", 1).getFirst();
        }

        simulation.bucket().setDown(false);

        simulation.await("the purge", () -> simulation.bucket().objects().isEmpty());
    }

    @ThreeSeeds
    void aStalledPurgeIsReportedOnlyByTheNodeThatTriesIt(long seed) {
        start(seed, THREE);
        publishAndShip(partition, 5);
        simulation.bucket().setDown(true);
        simulation.deleteTopic("events");
        simulation.await("a stall", () -> simulation.nodes().stream().anyMatch(RestoreTest::hasStalledPurge));
        SimNode controller = simulation.nodes().stream()
                .filter(RestoreTest::hasStalledPurge)
                .findFirst()
                .orElseThrow();

        simulation.isolate(controller);

        simulation.await(
                "the stall to move",
                () -> !hasStalledPurge(controller)
                        && simulation.others(controller).stream().anyMatch(RestoreTest::hasStalledPurge));
    }

    private static boolean hasStalledPurge(SimNode node) {
        return node.broker().stream()
                .flatMap(broker -> broker.nodes().status().getStalledJobsList().stream())
                .anyMatch(
                        job -> job.getKind().equals("purge") && job.getReason().equals("the object store is down"));
    }

    @ThreeSeeds
    void aDeletedTopicIsNotRestored(long seed) {
        start(seed, THREE);
        publishAndShip(partition, 10);
        Map<String, byte[]> lateUploads = new TreeMap<>(simulation.bucket().objects());
        simulation.deleteTopic("events");
        simulation.await("the purge", () -> !simulation.metadata().awaitsPurge("events"));
        simulation.bucket().objects().putAll(lateUploads);

        assertThatThrownBy(this::restoreTopic).hasMessageContaining("was deleted");
    }

    @ThreeSeeds
    void theOnlyReplicaComesBackOnANewDiskAndItsGroupGoesBack(long seed) throws Exception {
        start(seed, THREE.withLog(2048, Duration.ofHours(1)), replicated(1).setRetentionBytes(1 << 30));
        simulation.publish(partition, 20);
        world.advance(seconds(3));
        simulation.publish(partition, 1);
        commitAtTheEnd();
        long lostEnd = promisedEnd();
        SimNode victim = leader();
        assertThat(failureOf(replicas().restore(victim, "events", true))).isEqualTo(ERROR_REASON_CONFLICT);
        replicas().destroy(partition, List.of(victim));
        victim.crash(Crash.POWER_LOSS);
        victim.machine().disk().wipe();
        assertThatThrownBy(() -> {
                    world.advance(seconds(5));
                    world.await(replicas().restore(simulation.others(victim).getFirst(), "events", true));
                })
                .hasMessageContaining("start it with an empty one");
        victim.start();
        simulation.await(victim + " to start", () -> victim.broker().isPresent());

        RestoreTopicResponse report = restoreTopic();

        long end = simulation.objectsOf(partition).getLast().endOffset();
        assertThat(end).isLessThan(lostEnd);
        assertThat(report.getPartitions(0).getLatestOffset()).isEqualTo(end);
        assertThat(report.getTopic().getRetentionBytes()).isEqualTo(1 << 30);
        assertThat(report.getRewoundOffsets(0).getFromOffset()).isEqualTo(lostEnd);
        assertThat(replicaFileVersion(victim)).isEqualTo(2);
        assertThat(committedOffset()).isEqualTo(end);
    }

    @Test
    void aRestoreTellsReadersWhereToGoOnAndFencesTheMembersThatHadReadFurther() throws Exception {
        start(1, THREE.withLog(2048, Duration.ofHours(1)), replicated(1));
        simulation.publish(partition, 20);
        world.advance(seconds(3));
        simulation.publish(partition, 1);
        commitAtTheEnd();
        long lostEnd = promisedEnd();
        replicas().destroy(partition, List.of(leader()));
        world.advance(seconds(3));
        JoinGroupRequest join = JoinGroupRequest.newBuilder()
                .setConsumerGroup("billing")
                .setMemberId("reader")
                .setSessionTimeoutMs(600_000)
                .addTopics("events")
                .build();
        AckRequest.Builder ack = AckRequest.newBuilder()
                .setConsumerGroup("billing")
                .setMemberId("reader")
                .setGeneration(
                        simulation.insist(broker -> broker.groups().join(join)).getGeneration())
                .setTopic("events");
        ack.addOffsetsBuilder().setOffset(lostEnd);

        long end = restoreTopic().getPartitions(0).getLatestOffset();

        RestoreHistory history = RestoreHistory.of(
                simulation.metadata().entriesUnder(RestoreHistory.prefixOf(Long.toString(partition.topicId()))));
        assertThat(history.resumeAt(RestoreHistory.NONE, 0, lostEnd))
                .isEqualTo(end)
                .isLessThan(lostEnd);
        simulation.publish(partition, 20);
        assertThat(failureOf(simulation.anyNode().call(broker -> broker.groups().ack(ack.build()))))
                .isEqualTo(ERROR_REASON_FENCED);
        assertThat(committedOffset()).isEqualTo(end);
    }

    @ThreeSeeds
    void theLastOfThreeReplicasKeepsWhatItHasNotShipped(long seed) throws Exception {
        start(seed, THREE.withLog(2048, Duration.ofHours(1)));
        simulation.publish(partition, 20);
        awaitAllCaughtUp();
        long end = promisedEnd();
        SimNode last = followers().getFirst();
        replicas().destroy(partition, simulation.others(last));

        RestoreTopicResponse report = restoreTopic();

        assertThat(report.getPartitions(0).getNode()).isEqualTo(last.id());
        assertThat(report.getPartitions(0).getLatestOffset()).isEqualTo(end);
    }

    @ThreeSeeds
    void aNodeThatWasStillJoiningWithNewerMessagesIsNotPassedOver(long seed) throws Exception {
        start(seed, Setup.of(1).tiered().withLog(1 << 20, Duration.ofHours(1)), replicated(2));
        simulation.publish(partition, 20);
        SimNode first = leader();
        SimNode joiner = simulation.addNode("node-2", List.of(first.id()));
        world.runUntil(
                () -> joiner.replica(partition)
                        .filter(replica -> replica.log().view().endOffset() > 0)
                        .isPresent(),
                seconds(30));
        replicas().destroy(partition, List.of(first));
        simulation.watch(partition, simulation.history(partition).before(0), false);

        assertThatThrownBy(this::restoreTopic).hasMessageContainingAll("node-2 has offsets 0 to", "--accept-loss");

        world.await(replicas().restore(first, "events", true));
    }

    @ThreeSeeds
    void aTopicOfWhichNothingIsLeftBeginsAgainOnlyOnRequest(long seed) throws Exception {
        start(seed, THREE.withLog(1 << 20, Duration.ofHours(1)));
        simulation.publish(partition, 3);
        replicas().destroy(partition, simulation.nodes());
        world.advance(seconds(3));

        assertThat(failureOf(replicas().restore(simulation.anyNode(), "events", false)))
                .isEqualTo(ERROR_REASON_NOT_FOUND);

        assertThat(world.await(replicas().restore(simulation.anyNode(), "events", true))
                        .getPartitions(0)
                        .getLatestOffset())
                .isZero();
    }
}
