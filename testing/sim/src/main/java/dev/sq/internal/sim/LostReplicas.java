package dev.sq.internal.sim;

import static dev.sq.internal.sim.Violation.Invariant.A_RESTORE_BRINGS_BACK_WHAT_IS_LEFT;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.storage.tier.ObjectKey;
import dev.sq.proto.v1.RestoreTopicRequest;
import dev.sq.proto.v1.RestoreTopicResponse;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.function.BooleanSupplier;

/** Takes more of a partition's replicas than it can survive, in a cluster that goes on, and restores its topic. */
record LostReplicas(Simulation simulation) {
    private static final Duration BETWEEN_TRIES = Duration.ofSeconds(1);
    private static final int MOST_TRIES = 60;

    /**
     * Destroys the replicas on these nodes. No client may be using the partition, and the other replicas must have caught up.
     * The partition is then held to as much of its history as the objects and those replicas have.
     */
    void destroy(PartitionId partition, List<SimNode> victims) throws IOException {
        long end = simulation.objectsOf(partition).stream()
                .map(ObjectKey::endOffset)
                .reduce(0L, Math::max);
        for (SimNode node : simulation.nodes()) {
            if (!victims.contains(node)) {
                Map<PartitionId, Long> kept = Disaster.keptEnds(simulation, node);
                end = Math.max(end, kept.getOrDefault(partition, 0L));
            }
        }
        for (SimNode victim : victims) {
            victim.crash(Crash.KILL);
            FileSystem disk = victim.machine().disk();
            Path folder = victim.folder(partition).path();
            for (String name : disk.list(folder)) {
                disk.delete(folder.resolve(name));
            }
            disk.delete(folder);
            // Else a loss of power could bring back some of its files.
            disk.syncFolder(victim.dataFolder().resolve(partition.topic()));
        }
        simulation.watch(partition, simulation.history(partition).before(end), simulation.startOffset(partition) > 0);
        victims.forEach(SimNode::start);
        simulation.await(
                "the nodes to start",
                () -> victims.stream().allMatch(node -> node.broker().isPresent()));
    }

    Promise<RestoreTopicResponse> restore(SimNode through, String topic, boolean acceptsLoss) {
        RestoreTopicRequest request = RestoreTopicRequest.newBuilder()
                .setName(topic)
                .setAcceptLoss(acceptsLoss)
                .build();
        return through.call(broker -> broker.restores().restore(request));
    }

    /** Runs the restore again and again, as an operator would, and starts the nodes that crash meanwhile. */
    void insistOnRestore(String topic, BooleanSupplier isBack) {
        String[] failure = {""};
        for (int tries = 0; !isBack.getAsBoolean(); tries++) {
            A_RESTORE_BRINGS_BACK_WHAT_IS_LEFT.require(
                    tries < MOST_TRIES, () -> topic + " is not restored: " + failure[0]);
            Promise<RestoreTopicResponse> restored = restore(simulation.anyNode(), topic, true);
            restored.onResult(_ -> {}, refusal -> failure[0] = refusal.toString());
            simulation.await("an answer to the restore", restored::isDone);
            simulation.nodes().forEach(SimNode::start);
            simulation.world().runUntil(isBack, BETWEEN_TRIES);
        }
    }
}
