package dev.sq.internal.sim;

import static dev.sq.proto.v1.AckMode.ACK_MODE_ALL;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_DAMAGED;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.io.sim.SimFileSystem;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.storage.commit.CommitFolder;
import dev.sq.internal.storage.commit.CommitLogSettings;
import dev.sq.internal.storage.commit.Doubt;
import dev.sq.internal.storage.commit.Ticket;
import dev.sq.internal.storage.log.LogView;
import dev.sq.proto.v1.CreateTopicRequest;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

/** The commit log in a cluster, and a node with more partitions than a tick visits. */
class SharedSyncTest extends SimulatedTest {
    private static final CommitLogSettings EVEN_FOR_ONE =
            new CommitLogSettings(1, 64 * 1024, 1 << 20, seconds(30), seconds(3));

    private static Setup sharing(int nodes) {
        return Setup.of(nodes).withLog(1 << 20, seconds(60)).withCommitLog(EVEN_FOR_ONE);
    }

    @Test
    void leadersAndFollowersSyncNoSegmentForSmallAppends() {
        start(1, Setup.of(3).withLog(1 << 20, seconds(60)));
        List<PartitionId> partitions = simulation.createTopic("wide", 12);
        List<SimProducer> producers =
                partitions.stream().map(simulation::producer).toList();
        sendToAll(producers, 3);
        List<Path> synced = new ArrayList<>();
        simulation.nodes().forEach(node -> node.machine().disk().onSync((file, _) -> synced.add(file)));

        sendToAll(producers, 10);

        assertThat(synced).noneMatch(file -> file.toString().contains("/wide/"));
        assertThat(synced.size()).isBetween(10, 3 * 12 * 10 / 2);
        simulation.nodes().forEach(node -> node.crash(Crash.POWER_LOSS));
    }

    private void sendToAll(List<SimProducer> producers, int rounds) {
        for (int round = 0; round < rounds; round++) {
            producers.forEach(producer -> producer.send(1));
            simulation.await("the producers", () -> producers.stream().allMatch(each -> each.backlog() == 0));
        }
    }

    @Seeded
    void aTopicThatIsCreatedAgainGetsNothingOfItsPredecessor(long seed) {
        start(seed, sharing(1));
        simulation.publish(partition, 20);
        simulation.deleteTopic("events");
        partition = simulation.createTopic("events", 1).getFirst();
        long sent = simulation.publish(partition, 3).acknowledged();

        restart(leader(), Crash.POWER_LOSS);

        assertThat(logOf(leader()).endOffset()).isEqualTo(sent);
    }

    @Test
    void aReplicaThatLostFramesIsNotWholeUntilItHasCaughtUp() throws IOException {
        start(1, sharing(3));
        simulation.publish(partition, 20);
        awaitAllCaughtUp();
        SimNode victim = followers().getFirst();
        loseFrames(victim);

        victim.start();

        simulation.await("the replica", () -> victim.replica(partition).isPresent());
        assertThat(victim.replica(partition).orElseThrow().log().isWhole()).isFalse();
        awaitCaughtUp(victim);
    }

    @Test
    void anOnlyReplicaThatMayHaveLostFramesWaitsForItsOperator() throws IOException {
        start(1, sharing(1));
        long sent = simulation.publish(partition, 20).acknowledged();
        SimNode node = leader();
        loseFrames(node);
        restart(node, Crash.KILL);

        assertThat(failureOf(publishOnce(node, "refused", ACK_MODE_ALL))).isEqualTo(ERROR_REASON_DAMAGED);

        node.machine().disk().delete(Doubt.DAMAGED.fileIn(node.folder(partition)));
        assertThat(logOf(leader()).endOffset()).isEqualTo(sent);
    }

    /** A kill leaves the records in the segments, though the node cannot know that. */
    private void loseFrames(SimNode node) throws IOException {
        world.advance(Duration.ofMillis(1500));
        node.crash(Crash.KILL);
        SimFileSystem disk = node.machine().disk();
        assertThat(Ticket.in(node.folder(partition))).isPresent();
        for (Path file : CommitFolder.in(disk, node.dataFolder()).logs()) {
            disk.delete(file);
        }
    }

    @Test
    void quietPartitionsBeyondWhatATickVisitsStillFailOverComeBackAndExpire() {
        start(1, Setup.of(3).withLog(1 << 20, seconds(2)));
        SimNode stopped = leader();
        simulation.insist(broker -> broker.topics()
                .create(CreateTopicRequest.newBuilder()
                        .setName("crowd")
                        .setPartitions(300)
                        .build()));
        PartitionId expiring = simulation
                .createTopic(CreateTopicRequest.newBuilder()
                        .setName("expiring")
                        .setRetentionMs(1000)
                        .build())
                .getFirst();
        long sent = simulation.publish(expiring, 3).acknowledged();
        world.advance(seconds(8));
        LogView log = simulation
                .leaderOf(expiring)
                .replica(expiring)
                .orElseThrow()
                .log()
                .view();
        assertThat(log.startOffset()).isEqualTo(sent);
        long led = ledBy(stopped);

        stopped.stopGracefully();
        assertThat(world.runUntil(() -> ledBy(stopped) == 0, seconds(1))).isTrue();
        simulation.await("the stop", () -> !stopped.machine().isRunning());
        stopped.start();

        assertThat(world.runUntil(() -> ledBy(stopped) == led, seconds(8))).isTrue();
    }

    private long ledBy(SimNode node) {
        return simulation.metadata().topic("crowd").orElseThrow().getPartitionsList().stream()
                .filter(state -> state.getLeader().equals(node.id()))
                .count();
    }
}
