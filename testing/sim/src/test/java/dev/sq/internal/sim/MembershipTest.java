package dev.sq.internal.sim;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OUTCOME_UNKNOWN;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.sim.SimFileSystem;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.proto.v1.AckMode;
import dev.sq.proto.v1.AckRequest;
import dev.sq.proto.v1.AckResponse;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.DescribeConsumerGroupRequest;
import dev.sq.proto.v1.GrantLeaseRequest;
import dev.sq.proto.v1.NodeInfo;
import dev.sq.proto.v1.NodeState;
import dev.sq.proto.v1.PutEntryRequest;
import dev.sq.proto.v1.RemoveNodeRequest;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

class MembershipTest extends SimulatedTest {
    private Map<String, NodeInfo> statusAt(SimNode node) {
        return node.broker().orElseThrow().nodes().status().getNodesList().stream()
                .collect(Collectors.toMap(NodeInfo::getId, info -> info));
    }

    private void awaitLeadersOnEachNode(int count, int nodes) {
        simulation.await(
                "even leaders",
                () -> simulation.nodes().stream()
                        .filter(node -> node.broker().isPresent())
                        .allMatch(node -> {
                            Collection<NodeInfo> status = statusAt(node).values();
                            return status.size() == nodes
                                    && status.stream().allMatch(each -> each.getLeaders() == count);
                        }));
    }

    @Seeded
    void aSilentNodeIsSuspectedThenDeadAndAliveWhenItReturns(long seed) {
        start(seed, Setup.of(3));
        SimNode observer = simulation.node("node-1");
        world.advance(seconds(2));
        assertThat(statusAt(observer).values())
                .extracting(NodeInfo::getState)
                .containsExactly(
                        Collections.nCopies(3, NodeState.NODE_STATE_ALIVE).toArray(NodeState[]::new));

        simulation.node("node-3").crash(Crash.KILL);
        List<NodeState> seen = new ArrayList<>();
        for (int wait : new int[] {14, 2, 28, 2}) {
            world.advance(seconds(wait));
            seen.add(statusAt(observer).get("node-3").getState());
        }
        simulation.node("node-3").start();
        world.advance(seconds(1));

        assertThat(seen)
                .containsExactly(
                        NodeState.NODE_STATE_ALIVE,
                        NodeState.NODE_STATE_SUSPECTED,
                        NodeState.NODE_STATE_SUSPECTED,
                        NodeState.NODE_STATE_DEAD);
        assertThat(statusAt(observer).get("node-3").getState()).isEqualTo(NodeState.NODE_STATE_ALIVE);
    }

    @Seeded
    void withoutAMajorityOnlyTheWeakerAckModesAnswer(long seed) throws Exception {
        start(seed, Setup.of(3));
        long committed = simulation.publish(partition, 3).acknowledged();
        SimNode leader = leader();
        followers().forEach(node -> node.crash(Crash.KILL));

        assertThat(world.await(publishOnce(leader, "local", AckMode.ACK_MODE_LOCAL))
                        .getRuns(0)
                        .getFirstOffset())
                .isEqualTo(committed);
        assertThat(world.await(publishOnce(leader, "none", AckMode.ACK_MODE_NONE))
                        .getRunsList())
                .isEmpty();
        long began = world.monotonicMillis();
        assertThat(failureOf(publishOnce(leader, "all", AckMode.ACK_MODE_ALL))).isEqualTo(ERROR_REASON_OUTCOME_UNKNOWN);

        assertThat(world.monotonicMillis() - began).isBetween(5000L, 5010L);
        assertThat(world.await(leader.call(broker -> broker.node().partitions().read(partition, committed, 100)))
                        .records()
                        .isEmpty())
                .isTrue();
    }

    @Seeded
    void oneNodeGrowsToThreeWithItsData(long seed) {
        start(seed, Setup.of(1), CreateTopicRequest.newBuilder().setPartitions(6));
        simulation.publish(partition, 100);
        simulation.producer(partition).send(300);

        simulation.addNode("node-2", List.of("node-1"));
        simulation.addNode("node-3", List.of("node-1"));
        awaitLeadersOnEachNode(2, 3);
        simulation.await(
                "three replicas of each",
                () -> statusAt(simulation.node("node-2")).values().stream().allMatch(each -> each.getReplicas() == 6));
        awaitAllCaughtUp();

        simulation.node("node-1").crash(Crash.POWER_LOSS);
        simulation.publish(partition, 5);
    }

    @Seeded
    void aRemovedNodeHandsOverItsReplicasAndStops(long seed) {
        start(seed, Setup.of(4), CreateTopicRequest.newBuilder().setPartitions(6));
        simulation.producer(partition).send(300);
        SimNode removed = simulation.anyNode();

        simulation.insist(broker -> broker.nodes()
                .remove(RemoveNodeRequest.newBuilder().setNodeId(removed.id()).build()));
        simulation.await("the node to stop", () -> removed.stopReason().isPresent());

        assertThat(removed.stopReason().orElseThrow().failed()).isFalse();
        awaitLeadersOnEachNode(2, 3);
        assertThat(statusAt(simulation.others(removed).getFirst()).values()).allMatch(each -> each.getReplicas() == 6);
    }

    @Seeded
    void aGracefulStopLosesNotEvenLocalAcksAndLeavesNoGap(long seed) throws Exception {
        start(seed, Setup.of(3));
        simulation.publish(partition, 5);
        awaitAllCaughtUp();
        world.advance(seconds(2));
        SimNode old = leader();
        long before = logOf(old).endOffset();
        SimProducer producer = simulation
                .producer(partition, AckMode.ACK_MODE_LOCAL)
                .through(followers().getFirst())
                .send(400);
        world.advance(Duration.ofMillis(20));

        world.await(old.stopGracefully());
        long stoppedMillis = world.monotonicMillis();
        SimNode next = leader();
        assertThat(world.monotonicMillis() - stoppedMillis).isLessThan(1000);
        simulation.await("the producer", () -> producer.backlog() == 0);

        assertThat(logOf(next).endOffset()).isEqualTo(before + producer.acknowledged());
    }

    @Seeded
    void aWipedNodeNeitherFoundsAClusterNorVotesUntilItHasCaughtUp(long seed) {
        start(seed, Setup.of(3));
        simulation.publish(partition, 2);
        awaitAllCaughtUp();
        SimNode holder = leader();
        SimNode wiped = followers().getFirst();
        SimNode lagging = followers().getLast();
        simulation.network().partition(holder.id(), lagging.id());
        simulation.publish(partition, 10);
        String cluster = holder.broker().orElseThrow().nodes().status().getClusterId();

        holder.crash(Crash.KILL);
        wiped.crash(Crash.KILL);
        wiped.machine().disk().wipe();
        wiped.start();
        world.advance(seconds(20));
        assertThat(wiped.broker()).isEmpty();

        simulation.heal();
        awaitCaughtUp(wiped);
        assertThat(wiped.broker().orElseThrow().nodes().status().getClusterId()).isEqualTo(cluster);
    }

    @Seeded
    void aReplicaWhoseFolderIsLostDoesNotVote(long seed) throws IOException {
        start(seed, Setup.of(3));
        simulation.publish(partition, 2);
        awaitAllCaughtUp();
        SimNode holder = leader();
        SimNode forgetful = followers().getFirst();
        SimNode lagging = followers().getLast();
        lagging.crash(Crash.KILL);
        simulation.publish(partition, 10);
        holder.crash(Crash.KILL);
        forgetful.crash(Crash.KILL);
        Path folder = forgetful.folder(partition).path();
        for (String name : forgetful.machine().disk().list(folder)) {
            forgetful.machine().disk().delete(folder.resolve(name));
        }

        forgetful.start();
        lagging.start();
        world.advance(seconds(20));

        assertThat(simulation.metadata().partition(partition).orElseThrow().getLeader())
                .isEmpty();
    }

    @Seeded
    void aReplicaThatWasAwayFromTheStartHasForgottenNothing(long seed) {
        start(seed, Setup.of(3));
        world.advance(seconds(2));
        SimNode away = simulation.node("node-3");
        away.crash(Crash.KILL);
        partition = simulation.createTopic("later", 1).getFirst();
        simulation.publish(partition, 10);
        SimNode wiped = leader();
        wiped.crash(Crash.KILL);
        wiped.machine().disk().wipe();

        away.start();

        assertThat(logOf(leader()).endOffset())
                .isEqualTo(simulation.history(partition).promisedEnd());
    }

    @Seeded
    void aLateRequestFromAWipedDiskDoesNotOustItsSuccessor(long seed) {
        start(seed, Setup.of(3));
        simulation.publish(partition, 5);
        awaitAllCaughtUp();
        SimNode node = simulation.node("node-3");
        simulation.node("node-2").machine().pause(seconds(3));
        for (int wipes = 0; wipes < 2; wipes++) {
            node.crash(Crash.KILL);
            node.machine().disk().wipe();
            node.start();
            world.advance(Duration.ofMillis(50));
        }

        world.advance(seconds(20));

        assertThat(node.stopReason()).isEmpty();
        assertThat(node.broker()).isPresent();
    }

    @Seeded
    void aDamagedListOfObjectsIsRebuiltWhileShippingGoesOn(long seed) throws IOException {
        start(seed, Setup.of(1).tiered());
        simulation.publish(partition, 60);
        SimNode node = leader();
        simulation.await(
                "two objects",
                () -> simulation.objectsOf(partition).size() > 2 && logOf(node).localStartOffset() > 0);

        node.machine()
                .disk()
                .flipBit(node.folder(partition).shippedCatalog(), world.random().nextInt(64));
        long sent = simulation.publish(partition, 60).acknowledged();
        SimConsumer consumer = simulation.consumer(partition, Duration.ZERO);

        simulation.await("the consumer", () -> consumer.position() > sent);
    }

    @Seeded
    void theScrubberRepairsWhatNobodyReads(long seed) throws IOException {
        start(seed, Setup.of(3));
        simulation.publish(partition, 50);
        awaitAllCaughtUp();
        SimNode follower = followers().getFirst();
        SimFileSystem disk = follower.machine().disk();
        Path segment = follower.folder(partition).segment(0);
        ByteBuffer sound = disk.readAll(segment, 1 << 20).orElseThrow();

        disk.flipBit(segment, world.random().nextInt(32));
        disk.flipBit(segment, world.random().nextInt(32, sound.limit()));
        world.advance(seconds(10));

        assertThat(disk.readAll(segment, 1 << 20)).contains(sound);
    }

    @Seeded
    void aLeaderWithAFullDiskHandsOver(long seed) {
        start(seed, Setup.of(3));
        simulation.publish(partition, 5);
        awaitAllCaughtUp();
        SimNode full = leader();

        full.machine().disk().fillUp(20_000);
        simulation.publish(partition, 400);

        assertThat(leader()).isNotEqualTo(full);
    }

    @Seeded
    void aLeaseOutlivesItsControllerAndThenExpires(long seed) {
        start(seed, Setup.of(3));
        long began = world.monotonicMillis();
        long lease = simulation
                .insist(broker -> broker.registry()
                        .grant(GrantLeaseRequest.newBuilder().setTtlMs(8000).build()))
                .getLeaseId();
        simulation.insist(broker -> broker.registry()
                .put(PutEntryRequest.newBuilder()
                        .setKey("lock")
                        .setLeaseId(lease)
                        .build()));

        simulation
                .node(simulation.insist(
                        broker -> Promise.of(broker.node().controller().orElseThrow())))
                .crash(Crash.KILL);
        simulation.await(
                "the lease to end",
                () -> !simulation.metadata().entries().containsKey("lock")
                        && simulation.metadata().leases().isEmpty());

        assertThat(world.monotonicMillis() - began).isBetween(8000L, 10_000L);
    }

    @Seeded
    void offsetsSurviveTheCompactionOfTheirLog(long seed) {
        start(seed, Setup.of(seed % 2 == 0 ? 1 : 3));
        simulation.publish(partition, 3);
        PartitionId offsets = PartitionId.of(
                simulation.metadata().topic(PartitionId.OFFSETS_TOPIC).orElseThrow(), 0);
        simulation.insist(broker -> broker.groups()
                .ack(AckRequest.newBuilder()
                        .setConsumerGroup("early")
                        .setTopic("events")
                        .setOffset(2)
                        .build()));
        AckRequest filler = AckRequest.newBuilder()
                .setConsumerGroup("€".repeat(249))
                .setTopic("events")
                .setOffset(1)
                .build();
        while (simulation
                        .leaderOf(offsets)
                        .replica(offsets)
                        .orElseThrow()
                        .log()
                        .view()
                        .localStartOffset()
                == 0) {
            simulation.insist(broker -> {
                List<Promise<AckResponse>> acks = new ArrayList<>();
                for (int i = 0; i < 100; i++) {
                    acks.add(broker.groups().ack(filler));
                }
                return Promise.all(acks);
            });
        }

        restart(simulation.leaderOf(offsets), Crash.POWER_LOSS);

        assertThat(simulation
                        .insist(broker -> broker.groups()
                                .describe(DescribeConsumerGroupRequest.newBuilder()
                                        .setName("early")
                                        .build()))
                        .getPartitions(0)
                        .getCommittedOffset())
                .isEqualTo(2);
    }
}
