package dev.sq.internal.sim;

import static dev.sq.internal.sim.Violation.Invariant.READS_SURVIVE_A_TRIM;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_DAMAGED;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OFFSET_OUT_OF_RANGE;

import dev.sq.internal.broker.Broker;
import dev.sq.internal.broker.read.Fetch;
import dev.sq.internal.broker.read.FetchLimits;
import dev.sq.internal.broker.read.Piece;
import dev.sq.internal.broker.read.Reader;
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
        return node.call(broker -> read(broker, offset))
                .map(piece -> {
                    simulation.history(partition).read(offset, piece.records());
                    piece.lease().close();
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

    private Promise<Piece> read(Broker broker, long offset) {
        Reader reader = broker.reads().open();
        reader.add(partition, offset, READ_BYTES);
        Promise<Fetch> fetch = reader.fetch(
                FetchLimits.nextPiece(READ_BYTES), new SimMemory(broker.io().loop(), READ_BYTES));
        fetch.whenDone(reader::close);
        return fetch.then(found -> found.pieces().isEmpty()
                ? Promise.failed(found.failures().getFirst().cause())
                : Promise.of(found.pieces().getFirst()));
    }
}
