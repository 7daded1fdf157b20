package dev.sq.internal.sim;

import static dev.sq.internal.sim.Violation.Invariant.FETCHES_KEEP_THEIR_LIMITS;
import static dev.sq.internal.sim.Violation.Invariant.READS_ARE_FRESH;
import static dev.sq.internal.sim.Violation.Invariant.READS_SURVIVE_A_TRIM;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OFFSET_OUT_OF_RANGE;
import static java.util.Objects.requireNonNull;

import dev.sq.internal.broker.Broker;
import dev.sq.internal.broker.read.Cursor;
import dev.sq.internal.broker.read.Fetch;
import dev.sq.internal.broker.read.FetchLimits;
import dev.sq.internal.broker.read.Piece;
import dev.sq.internal.broker.read.Reader;
import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** Reads as a Kafka consumer does: at one node, all the partitions that it leads, in one fetch after another. */
final class SimFetcher extends Client {
    private final Dice dice;
    private final int partitionBytes;
    private final long memoryBytes;
    private final Map<PartitionId, Long> positions = new TreeMap<>();
    private SimNode node;
    private @Nullable Session session;

    /** What the gateway would keep for the client. */
    private record Session(Broker broker, Reader reader, SimMemory memory, Map<PartitionId, Cursor> cursors) {}

    SimFetcher(Simulation simulation, Dice dice, List<PartitionId> partitions) {
        super(simulation, Duration.ofMillis(150));
        this.dice = dice;
        partitionBytes = dice.pick(List.of(100, 1500, 100_000));
        memoryBytes = dice.pick(List.of(300, 4000, 1 << 20));
        partitions.forEach(partition -> positions.put(partition, 0L));
        node = dice.pick(simulation.nodes());
    }

    @Override
    Promise<Done> step() {
        if (dice.chance(0.1)) {
            leave();
        }
        if (dice.chance(0.05)) {
            positions.replaceAll((_, position) -> dice.random().nextLong(position + 1));
        }
        FetchLimits limits = FetchLimits.of(
                dice.pick(List.of(1, 2000, 1 << 20)), dice.pick(List.of(0, 1, 1, 1000)), dice.millis(0, 500));
        Map<PartitionId, Long> floors = new TreeMap<>();
        positions
                .keySet()
                .forEach(each -> floors.put(each, simulation.history(each).promisedEnd()));
        Session used = node.broker().map(this::sessionAt).orElse(null);
        Promise<Done> step = node.call(broker -> used != null && broker.equals(used.broker())
                        ? fetch(used, limits)
                        : Promise.<Fetch>failed(RequestException.invalid("the node has restarted")))
                .map(fetch -> check(requireNonNull(used), fetch, limits, floors));
        step.onResult(_ -> {}, _ -> leave());
        return step;
    }

    private Session sessionAt(Broker broker) {
        if (session == null || !session.broker().equals(broker)) {
            session = new Session(
                    broker, broker.reads().open(), new SimMemory(broker.io().loop(), memoryBytes), new TreeMap<>());
        }
        return session;
    }

    private void leave() {
        Session old = session;
        session = null;
        if (old != null) {
            old.broker().io().loop().execute(old.reader()::close);
        }
        node = dice.pick(simulation.nodes());
    }

    private Promise<Fetch> fetch(Session at, FetchLimits limits) {
        List<Promise<Done>> placed = new ArrayList<>();
        positions.forEach((id, position) -> placed.add(place(at, id, position)));
        return Promise.all(placed).then(_ -> at.reader().fetch(limits, at.memory()));
    }

    private Promise<Done> place(Session at, PartitionId id, long position) {
        Cursor cursor = at.cursors().get(id);
        if (cursor != null) {
            cursor.seek(position);
            return Promise.done();
        }
        return Promise.attempt(() -> at.broker().reads().ledHere(id.topic(), id.partition()))
                .map(led -> {
                    // A node that is behind may still lead an earlier topic of the same name.
                    if (led.id().equals(id)) {
                        at.cursors().put(id, at.reader().add(led, position, partitionBytes));
                    }
                    return Done.DONE;
                })
                .recover(_ -> Promise.done());
    }

    private Done check(Session at, Fetch fetch, FetchLimits limits, Map<PartitionId, Long> floors) {
        fetch.failures().forEach(failure -> failed(at, failure));
        long bytes = 0;
        for (Piece piece : fetch.pieces()) {
            PartitionId id = piece.cursor().id();
            int size = piece.records().sizeBytes();
            FETCHES_KEEP_THEIR_LIMITS.require(
                    bytes == 0 || (size <= partitionBytes && bytes + size <= limits.maxBytes()),
                    () -> "%s gave %d bytes of %s as a later piece, for %s".formatted(node, size, id, limits));
            bytes += size;
            simulation.history(id).read(requireNonNull(positions.get(id)), piece.records());
            positions.put(id, piece.records().endOffset());
        }
        fetch.release();
        if (fetch.pieces().isEmpty()) {
            at.cursors().keySet().forEach(id -> checkIsAtEnd(id, requireNonNull(floors.get(id))));
        }
        return Done.DONE;
    }

    private void checkIsAtEnd(PartitionId id, long floor) {
        long position = requireNonNull(positions.get(id));
        READS_ARE_FRESH.require(
                position >= floor,
                () -> "%s has nothing for a fetch of %s@%d, but clients were promised up to %d before"
                        .formatted(node, id, position, floor));
    }

    private void failed(Session at, Fetch.Failure failure) {
        PartitionId id = failure.cursor().id();
        at.cursors().remove(id);
        if (RequestException.of(failure.cause()).reason() == ERROR_REASON_OFFSET_OUT_OF_RANGE) {
            READS_SURVIVE_A_TRIM.require(
                    failure.cursor().offset() < simulation.startOffset(id),
                    () -> node + " told a fetch: " + failure.cause().getMessage());
            positions.put(id, simulation.startOffset(id));
        }
    }
}
