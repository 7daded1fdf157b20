package dev.sq.internal.sim;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.sim.SimFileSystem;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.storage.segment.Checkpoint;
import dev.sq.internal.storage.segment.PartitionFolder;
import dev.sq.internal.storage.segment.SegmentHeader;
import dev.sq.internal.storage.segment.SegmentSource;
import dev.sq.internal.storage.tier.ObjectKey;
import dev.sq.proto.v1.RemoveNodeRequest;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/**
 * Does the harm that healing does not undo: it destroys data and changes the members. It keeps to what a cluster is meant
 * to survive, so it destroys data on one node only, and only while the others have theirs and at least three nodes stay.
 */
final class Saboteur {
    private static final int LEAST_NODES = 3;
    private static final int MAX_NODES = 6;

    private final Simulation simulation;
    private final Dice dice;
    private final List<PartitionId> partitions;
    private final SimNode victim;
    private final Set<String> askedToLeave = new HashSet<>();
    private final List<Promise<Done>> repairs = new ArrayList<>();
    private boolean isRedundant;
    private boolean destroyedData;
    private boolean flippedBits;
    private boolean damagedObjects;

    /** {@code isRedundant} if every partition is meant to have three replicas or more. */
    Saboteur(Simulation simulation, Dice dice, List<PartitionId> partitions, boolean isRedundant) {
        this.simulation = simulation;
        this.dice = dice;
        this.partitions = partitions;
        this.isRedundant = isRedundant && simulation.nodes().size() >= LEAST_NODES;
        victim = dice.pick(simulation.nodes());
    }

    /** Whether a read may rightly fail on damage. */
    boolean hasDamagedData() {
        return destroyedData || damagedObjects;
    }

    /** Flips a bit in a closed segment, or in the active one once its checkpoint is sure to cover it. */
    void flipRecord() throws IOException {
        PartitionFolder folder = victim.folder(dice.pick(partitions));
        List<Long> bases = new ArrayList<>();
        folder.listSegments(bases::add);
        if (!bases.isEmpty() && mayDestroyData()) {
            long base = dice.pick(bases);
            Optional<Checkpoint> checkpoint = Checkpoint.read(folder);
            try (SegmentSource segment = folder.openSegment(base)) {
                long size = base < Collections.max(bases)
                        ? segment.size()
                        : Math.min(
                                segment.size(),
                                checkpoint
                                        .map(known -> known.syncedIn(base).position())
                                        .orElse(0L));
                if (size > SegmentHeader.BYTES && checkpoint.isPresent() && isSynced(checkpoint.get(), folder)) {
                    victim.machine()
                            .disk()
                            .flipBit(segment.path(), dice.random().nextLong(SegmentHeader.BYTES, size));
                    destroyedData = true;
                    flippedBits = true;
                }
            }
        }
    }

    /** This can meet a failure of the disk that was meant for the node. */
    private static boolean isSynced(Checkpoint checkpoint, PartitionFolder folder) {
        try {
            checkpoint.write(folder, true);
            return true;
        } catch (IOException injected) {
            return false;
        }
    }

    void flipOtherFile() throws IOException {
        SimFileSystem disk = victim.machine().disk();
        Path folder = dice.chance(0.2)
                ? victim.dataFolder().resolve("@metadata/0")
                : victim.folder(dice.pick(partitions)).path();
        List<String> names = disk.list(folder).stream()
                .filter(name -> folder.toString().contains("@")
                        ? name.endsWith(".wal")
                        : !name.matches(".*\\.(wal|spare)|checkpoint"))
                .toList();
        if (!names.isEmpty() && mayDestroyData()) {
            Path file = folder.resolve(dice.pick(names));
            // The first half of the metadata's log is old enough for its checkpoint to cover it.
            int size = disk.readAll(file, Integer.MAX_VALUE).orElseThrow().limit()
                    / (file.toString().endsWith(".wal") ? 2 : 1);
            Optional<Checkpoint> checkpoint = Checkpoint.read(new PartitionFolder(disk, folder, "", 0));
            if (size > SegmentHeader.BYTES && checkpoint.isPresent()) {
                try {
                    checkpoint.get().write(new PartitionFolder(disk, folder, "", 0), true);
                } catch (IOException diskIsFailingAlready) {
                    return;
                }
                simulation.note("flipping a bit of " + file);
                disk.flipBit(file, dice.random().nextLong(SegmentHeader.BYTES, size));
                destroyedData = true;
                flippedBits = true;
            }
        }
    }

    /**
     * A running node soon writes its checkpoint again, so this one is stopped first. Records that are damaged too would
     * then pass for a torn write, which is the blind spot that the guarantees name.
     */
    void flipCheckpoint(Crash how, Duration down) throws IOException {
        SimFileSystem disk = victim.machine().disk();
        Path file = dice.chance(0.2)
                ? victim.dataFolder().resolve(dice.pick(List.of("@metadata/0/checkpoint", "@commitlog/progress")))
                : victim.folder(dice.pick(partitions)).checkpoint();
        if (!flippedBits && mayDestroyData()) {
            victim.crashFor(how, down);
            int size =
                    disk.readAll(file, Integer.MAX_VALUE).map(ByteBuffer::limit).orElse(0);
            if (size > 0) {
                simulation.note("flipping a bit of " + file);
                disk.flipBit(file, dice.random().nextInt(size));
                destroyedData = true;
            }
        }
    }

    /** A running node never reads its commit log, so this one is stopped first. */
    void flipCommitLog(Crash how, Duration down) throws IOException {
        if (mayDestroyData()) {
            victim.crashFor(how, down);
            if (CommitLogFaults.flipFrame(victim, dice)) {
                simulation.note("flipped a bit of the commit log of " + victim);
                destroyedData = true;
                flippedBits = true;
            }
        }
    }

    /** The object may be the only copy, and only a leader replaces one, so it is put back after a while as from a backup. */
    void flipObject(Duration duration) {
        PartitionId partition = dice.pick(partitions);
        List<ObjectKey> keys = simulation.objectsOf(partition);
        if (!keys.isEmpty()) {
            ObjectKey chosen = dice.chance(0.5) ? keys.getLast() : dice.pick(keys);
            String key = chosen.toString();
            byte[] object = requireNonNull(simulation.bucket().objects().get(key));
            int position = dice.random().nextInt(object.length);
            simulation.note("flipping a bit of " + key);
            object[position] ^= 1;
            damagedObjects = true;
            simulation.noteDamaged(chosen);
            Promise<Done> due = simulation.world().sleep(duration);
            repairs.add(due);
            due.whenDone(() -> {
                object[position] ^= 1;
                if (chosen.endOffset() > simulation.startOffset(partition)) {
                    simulation.bucket().objects().putIfAbsent(key, object);
                }
            });
        }
    }

    void putObjectsRight() {
        repairs.forEach(due -> due.succeed(Done.DONE));
    }

    void wipe(Duration down) {
        if (mayDestroyData()) {
            simulation.note("wiping " + victim);
            victim.crashFor(Crash.POWER_LOSS, down);
            victim.machine().disk().wipe();
            victim.configure(nodeIds(), simulation.setup().log());
            destroyedData = true;
        }
    }

    /** Loses a disk and changes the members, in either order, while the first is still being dealt with. */
    void wipeInAMove(Duration down) {
        boolean wipesFirst = dice.chance(0.3);
        if (wipesFirst) {
            wipe(down);
        }
        if (staying() > LEAST_NODES && dice.chance(0.7)) {
            removeNode(dice.chance(0.4) ? victim : dice.pick(simulation.nodes()));
        } else {
            addNode();
        }
        if (!wipesFirst) {
            simulation.world().advance(dice.millis(0, 1500));
            wipe(down);
        }
    }

    /** Whether the cluster is whole without the victim. */
    private boolean mayDestroyData() {
        ClusterMetadata metadata = simulation.metadata();
        boolean[] whole = {isRedundant && metadata.awaitedNodes() == 0};
        metadata.forEachPartition((id, partition) -> whole[0] &= partition.getReplicasCount() >= LEAST_NODES
                && partition.getReplicasList().stream()
                        .allMatch(replica -> replica.equals(victim.id())
                                || simulation
                                        .node(replica)
                                        .replica(id)
                                        .filter(open -> open.log().isWhole())
                                        .isPresent()));
        return whole[0];
    }

    void addNode() {
        if (simulation.nodes().size() < MAX_NODES) {
            simulation.addNode("node-" + (simulation.nodes().size() + 1), nodeIds());
        }
    }

    void removeNode(SimNode node) {
        boolean leavesTooFew = staying() <= LEAST_NODES;
        if (!leavesTooFew || !destroyedData) {
            isRedundant &= !leavesTooFew;
            askedToLeave.add(node.id());
            simulation.note("removing " + node);
            RemoveNodeRequest request =
                    RemoveNodeRequest.newBuilder().setNodeId(node.id()).build();
            dice.pick(simulation.nodes()).call(broker -> broker.nodes().remove(request));
        }
    }

    private long staying() {
        return simulation.metadata().members().keySet().stream()
                .filter(id -> !askedToLeave.contains(id))
                .count();
    }

    private List<String> nodeIds() {
        return simulation.nodes().stream().map(SimNode::id).toList();
    }
}
