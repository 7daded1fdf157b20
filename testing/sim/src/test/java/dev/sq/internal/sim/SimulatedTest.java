package dev.sq.internal.sim;

import static org.assertj.core.api.Assertions.catchThrowableOfType;

import dev.sq.internal.broker.Publication;
import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.io.sim.SimWorld;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.storage.log.LogView;
import dev.sq.proto.v1.AckMode;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.ErrorReason;
import dev.sq.proto.v1.PublishResponse;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.OptionalInt;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;

/** A cluster with one partition, which every test heals and audits when it is done. */
abstract class SimulatedTest {
    Simulation simulation;
    SimWorld world;
    PartitionId partition;

    @BeforeAll
    static void silenceTheNodes() {
        Swarm.silence();
    }

    void start(long seed, Setup setup) {
        start(seed, setup, CreateTopicRequest.newBuilder());
    }

    void start(long seed, Setup setup, CreateTopicRequest.Builder topic) {
        simulation = new Simulation(seed, setup);
        world = simulation.world();
        partition = simulation.createTopic(topic.setName("events").build()).getFirst();
    }

    @AfterEach
    void healAndAudit() {
        simulation.finish();
    }

    LogView logOf(SimNode node) {
        return node.replica(partition).orElseThrow().log().view();
    }

    SimNode leader() {
        return simulation.leaderOf(partition);
    }

    List<SimNode> followers() {
        return simulation.others(leader());
    }

    void awaitCaughtUp(SimNode node) {
        simulation.await(
                node + " to catch up",
                () -> node.replica(partition)
                        .filter(replica -> replica.log().isWhole()
                                && replica.log().view().endOffset()
                                        >= simulation.history(partition).promisedEnd())
                        .isPresent());
    }

    void awaitAllCaughtUp() {
        simulation.nodes().forEach(this::awaitCaughtUp);
    }

    void restart(SimNode node, Crash how) {
        node.crash(how);
        node.start();
        simulation.await(node + " to start", () -> node.broker().isPresent());
    }

    /** Publishes one message without a producer's retries, and returns how that ended. */
    Promise<PublishResponse> publishOnce(SimNode node, String value, AckMode mode) {
        simulation.history(partition).sent(value);
        RecordBatch batch = SimBatches.at(simulation, node, partition, List.of(value), null);
        return node.call(broker ->
                broker.publisher().publish(new Publication(partition.topic(), OptionalInt.of(0), mode, batch)));
    }

    ErrorReason failureOf(Promise<?> call) {
        return catchThrowableOfType(RequestException.class, () -> world.await(call))
                .reason();
    }

    static Duration seconds(int count) {
        return Duration.ofSeconds(count);
    }

    /** SQ 0.1.0 leaves a folder alone if this is above 1. */
    int replicaFileVersion(SimNode node) throws IOException {
        Path file = node.folder(partition).path().resolve("replica");
        return node.machine().disk().readAll(file, 1 << 20).orElseThrow().get("SQRP".length());
    }
}
