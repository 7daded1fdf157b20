package dev.sq.internal.sim;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.io.Stalls;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.RemoveNodeRequest;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.Test;

/** Work of the cluster that cannot go on says why, and stops saying so once it can. */
class StalledJobsTest extends SimulatedTest {
    private List<Stalls.Stall> stalls() {
        return simulation.nodes().stream()
                .flatMap(node -> node.broker().stream())
                .flatMap(broker -> broker.node().context().stalls().all().stream())
                .toList();
    }

    private Optional<String> reasonOf(String kind) {
        return stalls().stream()
                .filter(stall ->
                        stall.job().kind().equals(kind) && stall.job().topic().equals(partition.topic()))
                .map(Stalls.Stall::reason)
                .findFirst();
    }

    private String awaitStall(String kind) {
        simulation.await("a stall of " + kind, () -> reasonOf(kind).isPresent());
        return reasonOf(kind).orElseThrow();
    }

    private void healAndAwaitNoStall() {
        simulation.heal();
        simulation.await("the stalls to end", () -> stalls().isEmpty());
    }

    @Test
    void anOrdinaryFailoverAndRestartAreNoStall() {
        start(1, Setup.of(3));
        simulation.publish(partition, 20);
        world.afterEveryStep(() -> assertThat(stalls()).isEmpty());
        SimNode first = leader();

        first.crash(Crash.KILL);
        simulation.publish(partition, 50);
        first.start();
        world.advance(seconds(60));
    }

    @Seeded
    void aTrimThatOvertakesAFollowerIsNotGivenAsTheReason(long seed) {
        start(seed, Setup.of(3).tiered().withLog(2048, seconds(3600)));
        simulation.publish(partition, 1);
        awaitAllCaughtUp();
        simulation.bucket().setDown(true);
        followers().getFirst().machine().disk().fillUp(0);
        simulation.publish(partition, 50);
        awaitStall("catch-up");
        simulation.network().setLatency(Duration.ofMillis(300), Duration.ofMillis(301));
        world.afterEveryStep(() -> assertThat(reasonOf("catch-up").orElse("")).doesNotContain("out of range"));

        simulation.bucket().setDown(false);

        simulation.await("the trim", () -> logOf(leader()).localStartOffset() > 0);
        world.advance(seconds(3));
    }

    @Test
    void aFollowerWithAFullDisk() {
        start(1, Setup.of(3));
        simulation.publish(partition, 5);
        awaitAllCaughtUp();
        SimNode full = followers().getFirst();

        full.machine().disk().fillUp(2000);
        simulation.publish(partition, 50);

        assertThat(awaitStall("catch-up")).contains(full.id(), "full");
        healAndAwaitNoStall();
    }

    @Test
    void writesAndTheClosingOfASegmentOnAFullDisk() {
        start(1, Setup.of(1));
        simulation.publish(partition, 1);

        leader().machine().disk().fillUp(0);
        simulation.producer(partition).send(1);

        assertThat(awaitStall("write")).contains("full");
        assertThat(awaitStall("maintain")).contains("full");
        healAndAwaitNoStall();
    }

    @Test
    void retentionOnADiskWhoseSyncsFail() {
        start(1, Setup.of(1), CreateTopicRequest.newBuilder().setRetentionMs(20_000));
        simulation.publish(partition, 5);
        world.advance(seconds(15));
        SimNode node = leader();
        boolean[] failing = {true};

        world.afterEveryStep(() -> node.machine()
                .disk()
                .failNextSync(
                        file -> failing[0] && file.equals(node.folder(partition).checkpoint())));

        assertThat(awaitStall("retention")).contains("checkpoint");
        failing[0] = false;
        healAndAwaitNoStall();
    }

    @Test
    void aNewReplicaOnAFullDisk() {
        start(1, Setup.of(3));
        simulation.publish(partition, 1);
        SimNode full = followers().getFirst();
        full.machine().disk().fillUp(4000);
        world.advance(seconds(1));

        partition = simulation.createTopic("later", 1).getFirst();

        assertThat(awaitStall("open")).contains(full.id(), "full");
        healAndAwaitNoStall();
    }

    @Test
    void anElectionWithoutEnoughReplicas() {
        start(1, Setup.of(5));
        simulation.publish(partition, 5);
        List<SimNode> holders = simulation.others(leader()).stream()
                .filter(node -> node.replica(partition).isPresent())
                .toList();

        leader().crash(Crash.KILL);
        holders.getFirst().crash(Crash.KILL);

        assertThat(awaitStall("elect")).contains(holders.getFirst().id() + " does not answer");
        healAndAwaitNoStall();
    }

    @Test
    void aMoveToANodeThatIsDown() {
        start(1, Setup.of(4), CreateTopicRequest.newBuilder().setReplicationFactor(3));
        simulation.publish(partition, 5);
        world.advance(seconds(5));
        SimNode spare = simulation.nodes().stream()
                .filter(node -> node.replica(partition).isEmpty())
                .findFirst()
                .orElseThrow();
        String leaving = followers().stream()
                .filter(node -> !node.equals(spare))
                .findFirst()
                .orElseThrow()
                .id();

        spare.crash(Crash.KILL);
        simulation.insist(broker -> broker.nodes()
                .remove(RemoveNodeRequest.newBuilder().setNodeId(leaving).build()));

        assertThat(awaitStall("move")).contains(spare.id() + " does not answer");
        healAndAwaitNoStall();
    }

    @Test
    void aRepairWhileNoGoodCopyCanBeReached() throws IOException {
        start(1, Setup.of(3).withLog(1 << 20, seconds(3600)));
        simulation.publish(partition, 20);
        awaitAllCaughtUp();
        SimNode damaged = followers().getFirst();

        simulation.isolate(damaged);
        damaged.machine().disk().flipBit(damaged.folder(partition).segment(0), 500);

        assertThat(awaitStall("repair")).contains("0.wal", "no good copy");
        healAndAwaitNoStall();
    }
}
