package dev.sq.internal.sim;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.io.sim.SimFileSystem;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.io.sim.SimWorld;
import dev.sq.internal.storage.segment.Checkpoint;
import dev.sq.internal.storage.segment.PartitionFolder;
import dev.sq.internal.storage.segment.SegmentHeader;
import dev.sq.internal.storage.segment.SegmentSource;
import dev.sq.proto.v1.RemoveNodeRequest;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Optional;

/**
 * Does harm at random. It keeps to what a cluster is meant to survive: it destroys data on one node only, and only
 * while the others have theirs.
 */
final class Nemesis {
    /** The kinds of harm. */
    enum Fault {
        KILL,
        POWER_LOSS,
        CRASH_IN_IO,
        BLACKOUT,
        KILL_A_LEADER,
        PAUSE,
        RESTART_GRACEFULLY,
        ISOLATE,
        ISOLATE_A_LEADER,
        CUT_ONE_WAY,
        BAD_NETWORK,
        FAIL_SYNC,
        FILL_DISK,
        SLOW_DISK,
        FLIP_RECORD,
        FLIP_OTHER_FILE,
        WIPE,
        BUCKET_OUTAGE,
        BAD_BUCKET,
        ADD_NODE,
        REMOVE_NODE
    }

    private static final int MAX_NODES = 5;

    private final Simulation simulation;
    private final SimWorld world;
    private final List<PartitionId> partitions;
    private final boolean isRedundant;
    private final SimNode victim;
    private boolean destroyedData;
    private boolean changedMembers;

    /** {@code isRedundant} if every partition is meant to have three replicas or more. */
    Nemesis(Simulation simulation, List<PartitionId> partitions, boolean isRedundant) {
        this.simulation = simulation;
        this.partitions = partitions;
        this.isRedundant = isRedundant;
        world = simulation.world();
        victim = simulation.anyNode();
    }

    void inflict(Fault fault) throws IOException {
        SimNode node = simulation.anyNode();
        Duration duration = world.between(Duration.ofMillis(10), Duration.ofMillis(world.chance(0.5) ? 1000 : 6000));
        boolean hitsVictim = fault == Fault.FLIP_RECORD || fault == Fault.FLIP_OTHER_FILE || fault == Fault.WIPE;
        simulation.note(fault + " " + (hitsVictim ? victim : node) + " for " + duration.toMillis() + " ms");
        switch (fault) {
            case KILL -> crash(node, Crash.KILL, duration);
            case POWER_LOSS -> crash(node, Crash.POWER_LOSS, duration);
            case CRASH_IN_IO -> {
                node.machine().crashAfterSteps(world.random().nextInt(30), anyCrash());
                world.schedule(duration, node::start);
                world.schedule(duration.multipliedBy(2), node::start);
            }
            case BLACKOUT ->
                simulation
                        .nodes()
                        .forEach(each -> crash(each, Crash.POWER_LOSS, world.between(Duration.ZERO, duration)));
            case KILL_A_LEADER ->
                simulation.currentLeader(anyPartition()).ifPresent(leader -> crash(leader, anyCrash(), duration));
            case PAUSE -> node.machine().pause(duration);
            case RESTART_GRACEFULLY -> node.stopGracefully().whenDone(() -> world.schedule(duration, node::start));
            case ISOLATE -> isolate(node, duration);
            case ISOLATE_A_LEADER ->
                simulation.currentLeader(anyPartition()).ifPresent(leader -> isolate(leader, duration.plusSeconds(2)));
            case CUT_ONE_WAY -> {
                SimNode other = simulation.anyNode();
                simulation.network().cutOneWay(node.id(), other.id());
                world.schedule(duration, () -> simulation.network().heal(node.id(), other.id()));
            }
            case BAD_NETWORK -> {
                simulation
                        .network()
                        .setFaults(
                                world.random().nextDouble(0.15),
                                world.random().nextDouble(0.2),
                                world.random().nextDouble(0.2));
                world.schedule(duration, () -> simulation.network().setFaults(0, 0, 0));
            }
            case FAIL_SYNC -> node.machine().disk().failNextSync(_ -> world.chance(0.3));
            case FILL_DISK -> {
                node.machine().disk().fillUp(world.random().nextInt(world.chance(0.5) ? 4000 : 300_000));
                world.schedule(duration, () -> {
                    node.machine().disk().clearFaults();
                    node.start();
                });
            }
            case SLOW_DISK -> {
                node.machine().slowJobsTo(Duration.ofMillis(world.random().nextInt(20, 400)));
                world.schedule(duration, () -> node.machine().slowJobsTo(Duration.ofMillis(2)));
            }
            case FLIP_RECORD -> flipRecord();
            case FLIP_OTHER_FILE -> flipOtherFile();
            case WIPE -> wipe(duration);
            case BUCKET_OUTAGE -> {
                simulation.bucket().setDown(true);
                world.schedule(duration, () -> simulation.bucket().setDown(false));
            }
            case BAD_BUCKET -> {
                simulation.bucket().loseReplies(world.random().nextDouble(0.3));
                simulation.bucket().delayUpTo(Duration.ofMillis(world.random().nextInt(100)));
            }
            case ADD_NODE -> addNode();
            case REMOVE_NODE -> removeNode(node);
        }
    }

    private void isolate(SimNode node, Duration duration) {
        simulation.isolate(node);
        world.schedule(
                duration,
                () -> simulation
                        .others(node)
                        .forEach(other -> simulation.network().heal(node.id(), other.id())));
    }

    private void crash(SimNode node, Crash how, Duration down) {
        node.crash(how);
        world.schedule(down, node::start);
    }

    /** Flips a bit in a closed segment, or in the active one once its checkpoint is sure to cover it. */
    private void flipRecord() throws IOException {
        PartitionFolder folder = victim.folder(anyPartition());
        List<Long> bases = new ArrayList<>();
        folder.listSegments(bases::add);
        if (!bases.isEmpty() && mayDestroyData()) {
            long base = bases.get(world.random().nextInt(bases.size()));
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
                            .flipBit(segment.path(), world.random().nextLong(SegmentHeader.BYTES, size));
                    destroyedData = true;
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

    private void flipOtherFile() throws IOException {
        SimFileSystem disk = victim.machine().disk();
        Path folder = world.chance(0.2)
                ? victim.dataFolder().resolve("@metadata/0")
                : victim.folder(anyPartition()).path();
        List<String> names = disk.list(folder).stream()
                .filter(name -> folder.toString().contains("@")
                        ? name.endsWith(".wal")
                        : !name.endsWith(".wal") && !name.equals("checkpoint"))
                .toList();
        if (!names.isEmpty() && mayDestroyData()) {
            Path file = folder.resolve(names.get(world.random().nextInt(names.size())));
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
                disk.flipBit(file, world.random().nextLong(SegmentHeader.BYTES, size));
                destroyedData = true;
            }
        }
    }

    private void wipe(Duration down) {
        if (mayDestroyData()) {
            simulation.note("wiping " + victim);
            crash(victim, Crash.POWER_LOSS, down);
            victim.machine().disk().wipe();
            destroyedData = true;
        }
    }

    /** Whether the cluster is whole without the victim, and will stay the size it is. */
    private boolean mayDestroyData() {
        if (!isRedundant
                || changedMembers
                || simulation.nodes().size() < 3
                || simulation.metadata().awaitedNodes() > 0) {
            return false;
        }
        boolean[] whole = {true};
        simulation
                .metadata()
                .forEachPartition((id, partition) -> whole[0] &= partition.getPreviousReplicasCount() == 0
                        && partition.getReplicasCount() >= 3
                        && partition.getReplicasList().containsAll(partition.getTargetList())
                        && partition.getReplicasCount() == partition.getTargetCount()
                        && partition.getReplicasList().stream()
                                .allMatch(replica -> replica.equals(victim.id())
                                        || simulation
                                                .node(replica)
                                                .replica(id)
                                                .filter(open -> open.log().isWhole())
                                                .isPresent()));
        return whole[0]
                && simulation.others(victim).stream()
                        .allMatch(node -> node.broker().isPresent());
    }

    private void addNode() {
        if (!destroyedData && simulation.nodes().size() < MAX_NODES) {
            changedMembers = true;
            simulation.addNode(
                    "node-" + (simulation.nodes().size() + 1),
                    simulation.nodes().stream().map(SimNode::id).toList());
        }
    }

    private void removeNode(SimNode node) {
        if (!destroyedData) {
            changedMembers = true;
            simulation
                    .anyNode()
                    .call(broker -> broker.nodes()
                            .remove(RemoveNodeRequest.newBuilder()
                                    .setNodeId(node.id())
                                    .build()));
        }
    }

    private Crash anyCrash() {
        return world.chance(0.5) ? Crash.KILL : Crash.POWER_LOSS;
    }

    private PartitionId anyPartition() {
        return partitions.get(world.random().nextInt(partitions.size()));
    }
}
