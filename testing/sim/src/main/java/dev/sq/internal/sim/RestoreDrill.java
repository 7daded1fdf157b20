package dev.sq.internal.sim;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.proto.PartitionState;
import dev.sq.internal.io.sim.SimMachine.Crash;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;

/** Ends a run of the swarm with a disaster and its restore, so that restores meet the buckets and disks that faults leave. */
record RestoreDrill(Simulation lost, Dice dice, Consumer<Simulation> onRestored) {
    private static final int MOST_STEPS_BEFORE_A_CRASH = 60;

    /** Takes a tiered cluster that has healed and been audited. Returns the hash of the restored cluster's trace. */
    long run() throws IOException {
        // No object is flipped for longer, and one that still was could not be restored.
        lost.world().advance(Duration.ofSeconds(10));
        Simulation restored = dice.chance(0.5) || lost.bucket().objects().isEmpty() ? fromFolders() : fromBucket();
        if (dice.chance(0.6)) {
            List<String> seeds = List.of(restored.anyNode().id());
            for (int count = dice.random().nextInt(3); count > 0; count--) {
                restored.addNode("new-" + count, seeds);
            }
            restored.await(
                    "the new nodes",
                    () -> restored.nodes().stream()
                            .allMatch(node -> node.broker().isPresent()));
            restored.finish();
            if (!restored.partitions().isEmpty()) {
                loseAndRestore(restored, dice.pick(restored.partitions()));
            }
        }
        return restored.finish();
    }

    /** The survivor is cut off first, if the others can go on without it, and may take writes that never commit. */
    private Simulation fromFolders() {
        List<SimNode> members = lost.nodes().stream()
                .filter(node -> node.broker().isPresent()
                        && lost.metadata()
                                .topic(PartitionId.OFFSETS_TOPIC)
                                .orElseThrow()
                                .getPartitions(0)
                                .getReplicasList()
                                .contains(node.id()))
                .toList();
        SimNode survivor = dice.pick(members);
        Map<PartitionId, Long> keptEnds = Disaster.keptEnds(lost, survivor);
        lost.isolate(survivor);
        for (PartitionId partition : lost.partitions()) {
            lost.producer(partition).through(survivor).send(dice.random().nextInt(4));
            lost.producer(partition).send(dice.random().nextInt(30));
        }
        lost.world().advance(dice.millis(0, 12_000));
        Disaster disaster = begin();
        return disaster.restoreFromFolders(survivor, keptEnds, dice.random().nextInt(MOST_STEPS_BEFORE_A_CRASH));
    }

    /** Sometimes the topic is left out at first, and brought into the running cluster. */
    private Simulation fromBucket() throws IOException {
        Disaster disaster = begin();
        String topic = lost.partitions().getFirst().topic();
        if (dice.chance(0.6)
                || lost.partitions().stream()
                        .allMatch(partition -> lost.objectsOf(partition).isEmpty())) {
            return disaster.restoreFromBucket(Set.of());
        }
        Simulation restored = disaster.restoreFromBucket(Set.of(topic));
        crashSoon(restored.anyNode());
        new LostReplicas(restored)
                .insistOnRestore(topic, () -> restored.metadata().topic(topic).isPresent());
        restored.heal();
        restored.await(
                "the restored topic", () -> restored.metadata().topic(topic).isPresent());
        lost.partitions().forEach(partition -> disaster.holdToHistory(partition, 0));
        return restored;
    }

    private Disaster begin() {
        lost.note("the cluster is lost");
        Disaster disaster = new Disaster(lost, dice.random().nextLong());
        onRestored.accept(disaster.restored());
        return disaster;
    }

    private void loseAndRestore(Simulation cluster, PartitionId partition) throws IOException {
        PartitionState state = cluster.metadata().partition(partition).orElseThrow();
        List<SimNode> victims = new ArrayList<>(
                state.getReplicasList().stream().map(cluster::node).toList());
        if (victims.size() > 2 && dice.chance(0.5)) {
            victims.remove(dice.pick(victims));
        }
        cluster.note("losing " + partition + " on " + victims);
        LostReplicas replicas = new LostReplicas(cluster);
        replicas.destroy(partition, victims);
        crashSoon(dice.pick(victims));
        replicas.insistOnRestore(
                partition.topic(), () -> cluster.currentLeader(partition).isPresent());
        cluster.nodes().forEach(node -> node.machine().cancelPlannedCrash());
        // A leader that crashed or handed over before its followers had caught up leaves the partition lost once more.
        cluster.world().advance(Duration.ofSeconds(5));
        replicas.insistOnRestore(
                partition.topic(), () -> cluster.currentLeader(partition).isPresent());
    }

    private void crashSoon(SimNode node) {
        node.machine().crashAfterSteps(dice.random().nextInt(MOST_STEPS_BEFORE_A_CRASH), Crash.POWER_LOSS);
    }
}
