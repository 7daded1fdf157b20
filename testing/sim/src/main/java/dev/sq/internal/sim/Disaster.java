package dev.sq.internal.sim;

import static dev.sq.internal.sim.Violation.Invariant.A_RESTORE_BRINGS_BACK_WHAT_IS_LEFT;
import static java.util.Objects.requireNonNull;

import dev.sq.internal.cluster.base.NodeSettings;
import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RestoredTopics;
import dev.sq.internal.cluster.joining.DataFolder;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.cluster.replica.FolderRestore;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.sim.SimMachine;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.storage.tier.BucketRestore;
import dev.sq.internal.storage.tier.ObjectKey;
import dev.sq.internal.storage.tier.RestoreListener;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.TreeMap;

/**
 * Ends a cluster for good, and restores it. The restored one runs in a simulation of its own, with a copy of the bucket, so
 * that no client of the old one reaches it. It is held to the old histories, as far as anything was left of them.
 */
final class Disaster implements RestoreListener {
    private static final Duration LONGEST_RESTORE = Duration.ofMinutes(1);

    private final Simulation lost;
    private final ClusterMetadata lastMetadata;
    private final Simulation restored;
    private final List<String> problems = new ArrayList<>();
    private final List<String> notes = new ArrayList<>();

    Disaster(Simulation lost, long seed) {
        this.lost = lost;
        lastMetadata = lost.metadata();
        lost.nodes().forEach(node -> node.crash(Crash.POWER_LOSS));
        Setup setup = lost.setup();
        restored = new Simulation(
                seed,
                new Setup(
                        0,
                        setup.log(),
                        setup.localRetention(),
                        setup.scrubInterval(),
                        setup.snapshotEvery(),
                        setup.commitLog()));
        restored.world().advance(Duration.ofMillis(lost.world().monotonicMillis()));
        lost.bucket()
                .objects()
                .forEach((key, object) -> restored.bucket().objects().put(key, object.clone()));
    }

    /** Restores from the bucket alone. The topics {@code leftOut} are passed over, as if their objects had been away. */
    Simulation restoreFromBucket(Set<String> leftOut) throws IOException {
        SimNode node = addStoppedNode("node-1");
        ObjectStore store = restored.bucket().from(node.machine());
        Map.Entry<String, SortedSet<String>> cluster =
                requireNonNull(BucketRestore.survey(store, "").firstEntry());
        cluster.getValue().removeAll(leftOut);
        found(
                node,
                RestoredTopics.found(
                        cluster.getKey(),
                        new BucketRestore(store, node.machine().disk(), node.dataFolder(), restored.world())
                                .restore(cluster.getKey(), cluster.getValue(), this),
                        1,
                        restored.world().wallMillis()));
        for (PartitionId partition : lost.partitions()) {
            if (!leftOut.contains(partition.topic())) {
                holdToHistory(partition, 0);
            }
        }
        return restored;
    }

    /**
     * Restores from one node's disk and the bucket, with a loss of power in the first try.
     *
     * @param keptEnds how far the survivor is sure to have each partition's committed records
     */
    Simulation restoreFromFolders(SimNode survivor, Map<PartitionId, Long> keptEnds, long stepsBeforeCrash) {
        SimNode node = addStoppedNode(survivor.id());
        survivor.machine().disk().moveInto(node.machine().disk());
        node.machine().crashAfterSteps(stepsBeforeCrash, Crash.POWER_LOSS);
        found(node, runFolderRestore(node).or(() -> runFolderRestore(node)).orElseThrow());
        lost.partitions().forEach(partition -> holdToHistory(partition, keptEnds.getOrDefault(partition, 0L)));
        return restored;
    }

    /** Returns nothing if the machine crashed first. */
    private Optional<NodeSettings.Restored> runFolderRestore(SimNode node) {
        SimMachine machine = node.machine();
        FileSystem disk = machine.disk();
        Path data = node.dataFolder();
        Io io = machine.boot();
        Promise<NodeSettings.Restored> outcome = new Promise<>();
        problems.clear();
        io.loop()
                .execute(() -> io.writes()
                        .call(() -> {
                            ClusterMetadata lastKnown = DataFolder.lastKnownMetadata(disk, data, io.clock());
                            NodeSettings.Restored cluster = new FolderRestore(disk, data, io.clock(), lastKnown, this)
                                    .run(Optional.of(restored.bucket().from(machine)));
                            DataFolder.setMetadataAside(
                                    disk, data, ".before-restore-" + io.clock().wallMillis());
                            return cluster;
                        })
                        .forwardTo(outcome));
        restored.world().runUntil(() -> outcome.isDone() || !machine.isRunning(), LONGEST_RESTORE);
        machine.crash(Crash.KILL);
        List<NodeSettings.Restored> result = new ArrayList<>();
        outcome.onResult(result::add, failure -> A_RESTORE_BRINGS_BACK_WHAT_IS_LEFT.require(false, failure::toString));
        return result.stream().findFirst();
    }

    private SimNode addStoppedNode(String id) {
        SimNode node = restored.addNode(id, List.of());
        node.crash(Crash.KILL);
        return node;
    }

    private void found(SimNode node, NodeSettings.Restored cluster) {
        node.found(cluster);
        restored.await("the restored node", () -> node.broker().isPresent());
    }

    /** The restored partition must have all that the objects and the survivor had, and nothing of it may expire. */
    void holdToHistory(PartitionId partition, long keptEnd) {
        List<ObjectKey> objects = lost.objectsOf(partition);
        long end = objects.stream().map(ObjectKey::endOffset).reduce(keptEnd, Math::max);
        Optional<TopicState> topic = restored.metadata().topic(partition.topic(), partition.topicId());
        if (topic.isEmpty() && end <= lost.startOffset(partition)) {
            return;
        }
        int replicationFactor =
                lastMetadata.topic(partition.topic()).orElseThrow().getReplicationFactor();
        A_RESTORE_BRINGS_BACK_WHAT_IS_LEFT.require(
                topic.filter(state -> state.getReplicationFactor() == replicationFactor
                                && state.getRetentionMs() == 0
                                && state.getRetentionBytes() == 0)
                        .isPresent(),
                () -> partition + " is restored as " + topic + "; " + problems);
        long start = restored.leaderOf(partition)
                .replica(partition)
                .orElseThrow()
                .log()
                .view()
                .startOffset();
        A_RESTORE_BRINGS_BACK_WHAT_IS_LEFT.require(
                start <= lost.startOffset(partition),
                () -> partition + " starts at " + start + ", though only " + lost.startOffset(partition)
                        + " had expired");
        restored.watch(partition, lost.history(partition).before(end), start > 0);
    }

    /** Where each partition's committed records end on a node, as far as can be told without its leader. */
    static Map<PartitionId, Long> keptEnds(Simulation simulation, SimNode node) {
        SortedMap<PartitionId, Long> ends = new TreeMap<>();
        for (PartitionId partition : simulation.partitions()) {
            node.replica(partition)
                    .filter(replica -> replica.log().isWhole())
                    .ifPresent(replica -> ends.put(
                            partition,
                            Math.min(
                                    replica.log().view().endOffset(),
                                    simulation.history(partition).promisedEnd())));
        }
        return ends;
    }

    Simulation restored() {
        return restored;
    }

    List<String> problems() {
        return problems;
    }

    List<String> notes() {
        return notes;
    }

    @Override
    public void progress(String step) {
        restored.note(step);
    }

    @Override
    public void problem(String problem) {
        restored.note(problem);
        problems.add(problem);
    }

    @Override
    public void note(String note) {
        restored.note(note);
        notes.add(note);
    }
}
