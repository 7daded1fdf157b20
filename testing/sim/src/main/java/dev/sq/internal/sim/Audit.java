package dev.sq.internal.sim;

import static dev.sq.internal.sim.Violation.Invariant.DELETED_DATA_IS_GONE;
import static dev.sq.internal.sim.Violation.Invariant.NO_ACKNOWLEDGED_MESSAGE_IS_LOST;
import static dev.sq.internal.sim.Violation.Invariant.REPLICAS_CONVERGE;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.proto.PartitionState;
import dev.sq.internal.cluster.replica.Leader;
import dev.sq.internal.cluster.replica.Replica;
import dev.sq.internal.cluster.replica.ReplicaLog;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.storage.log.LogView;
import dev.sq.internal.storage.log.ReadRange;
import java.io.IOException;
import java.time.Duration;
import java.util.HashSet;
import java.util.Optional;

/** The last check of a partition: once the cluster is at rest, every replica must have, in some tier, all of the history. */
record Audit(Simulation simulation, PartitionId partition, History history) {
    void run() {
        simulation.await("the replicas of " + partition + " to converge", this::isAtRest);
        for (String id : state().getReplicasList()) {
            readAll(simulation.node(id));
        }
        simulation.await(
                "the objects before the start of " + partition + " to be deleted",
                () -> simulation
                        .currentLeader(partition)
                        .flatMap(leader -> leader.replica(partition))
                        .filter(replica -> simulation.objectsOf(partition).stream()
                                .allMatch(key ->
                                        key.endOffset() > replica.log().view().startOffset()))
                        .isPresent());
        for (SimNode node : simulation.nodes()) {
            boolean belongs = state().getReplicasList().contains(node.id());
            DELETED_DATA_IS_GONE.require(
                    belongs
                            || node.broker().isEmpty()
                            || simulation
                                    .world()
                                    .runUntil(
                                            () -> node.replica(partition).isEmpty()
                                                    || state().getTargetList().contains(node.id()),
                                            Duration.ofSeconds(30)),
                    () -> node + " still has " + partition);
        }
    }

    private boolean isAtRest() {
        Optional<Leader> leader = simulation
                .currentLeader(partition)
                .flatMap(node -> node.replica(partition))
                .flatMap(Replica::leader);
        if (leader.isEmpty()
                || !new HashSet<>(state().getReplicasList()).equals(new HashSet<>(state().getTargetList()))) {
            return false;
        }
        LogView leading = leader.get().log().view();
        boolean isShipped = simulation.setup().localRetention().isEmpty()
                || leading.nextToShip().isEmpty();
        return isShipped
                && leader.get().describe().getInSyncReplicasCount() == state().getReplicasCount()
                && state().getReplicasList().stream()
                        .map(id -> simulation.node(id).replica(partition).map(Replica::log))
                        .allMatch(log -> log.isPresent()
                                && log.get().isWhole()
                                && log.get().local().damage().isEmpty()
                                && log.get().view().endOffset() == leader.get().commitOffset()
                                // An earlier leader may have expired more than this one, whose segments end elsewhere.
                                && log.get().view().startOffset() >= leading.startOffset()
                                && log.get().view().shippedEndOffset()
                                        >= log.get().view().localStartOffset());
    }

    /** A read may meet damage that nobody had noticed, so it gets time for a repair. */
    private void readAll(SimNode node) {
        long[] offset = {0};
        String[] problem = {""};
        boolean[] reading = {false};
        long end = history.promisedEnd();
        simulation.await(() -> node + " to give " + partition + " from offset " + offset[0] + ": " + problem[0], () -> {
            if (!reading[0] && offset[0] < end) {
                reading[0] = true;
                Promise<Done> read = node.callAndWait(_ -> Promise.repeat(() -> readMore(node, offset, end)));
                read.onResult(_ -> {}, failure -> problem[0] = failure.toString());
                read.whenDone(() -> reading[0] = false);
            }
            return offset[0] >= end || !state().getReplicasList().contains(node.id());
        });
    }

    private Promise<Boolean> readMore(SimNode node, long[] offset, long end) throws IOException {
        ReplicaLog log = node.replica(partition)
                .orElseThrow(() -> new IOException("the replica is not open"))
                .log();
        NO_ACKNOWLEDGED_MESSAGE_IS_LOST.require(
                log.view().endOffset() >= end,
                () -> node + " ends " + partition + " at " + log.view().endOffset() + ", before " + end);
        offset[0] = Math.max(offset[0], log.view().startOffset());
        if (offset[0] >= end) {
            return Promise.of(false);
        }
        return log.tiers().read(ReadRange.of(offset[0], end, 64 * 1024)).map(records -> {
            REPLICAS_CONVERGE.require(
                    !records.isEmpty(), () -> node + " gives nothing at " + partition + "@" + offset[0]);
            history.read(offset[0], records);
            offset[0] = records.endOffset();
            return true;
        });
    }

    private PartitionState state() {
        return simulation.metadata().partition(partition).orElse(PartitionState.getDefaultInstance());
    }
}
