package dev.sq.internal.sim;

import static dev.sq.internal.sim.Violation.Invariant.READS_SURVIVE_A_TRIM;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_DAMAGED;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OFFSET_OUT_OF_RANGE;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.replica.Leader;
import dev.sq.internal.cluster.replica.Replica;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.storage.log.LogView;
import dev.sq.proto.v1.ErrorReason;
import java.time.Duration;
import java.util.function.BooleanSupplier;

/** Keeps reading what trimming or retention will delete next. Until that has expired, it is neither gone nor damaged. */
final class EdgeReader extends Client {
    private static final int READ_BYTES = 512;

    private final PartitionId partition;
    private final BooleanSupplier damageWasDone;

    EdgeReader(Simulation simulation, PartitionId partition, BooleanSupplier damageWasDone) {
        super(simulation, Duration.ofMillis(200));
        this.partition = partition;
        this.damageWasDone = damageWasDone;
    }

    @Override
    Promise<Done> step() {
        SimNode node = simulation.anyNode();
        Leader leader = node.replica(partition).flatMap(Replica::leader).orElse(null);
        if (leader == null) {
            return Promise.done();
        }
        LogView log = leader.log().view();
        long edge = world.chance(0.8) ? Math.max(log.startOffset(), log.localStartOffset()) : log.startOffset();
        long offset = edge + world.random().nextInt(3);
        if (offset >= leader.commitOffset()) {
            return Promise.done();
        }
        return node.call(broker -> broker.node().partitions().read(partition, offset, READ_BYTES))
                .map(fetched -> {
                    READS_SURVIVE_A_TRIM.require(
                            !fetched.records().isEmpty(), () -> node + " gives nothing at " + partition + "@" + offset);
                    simulation.history(partition).read(offset, fetched.records());
                    return Done.DONE;
                })
                .recover(failure -> {
                    ErrorReason reason = RequestException.of(failure).reason();
                    boolean isFalseAlarm = reason == ERROR_REASON_OFFSET_OUT_OF_RANGE
                            || (reason == ERROR_REASON_DAMAGED && !damageWasDone.getAsBoolean());
                    READS_SURVIVE_A_TRIM.require(
                            !isFalseAlarm || offset < simulation.startOffset(partition),
                            () -> node + " failed a read of offset " + offset + ": " + failure.getMessage());
                    throw failure;
                });
    }
}
