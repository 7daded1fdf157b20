package dev.sq.internal.sim;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OUT_OF_SEQUENCE;

import dev.sq.internal.broker.Broker;
import dev.sq.internal.broker.Publication;
import dev.sq.internal.broker.Publisher;
import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.sim.SimWorld;
import dev.sq.internal.record.ProducerStamp;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.storage.log.ProducerLimits;
import dev.sq.proto.v1.AckMode;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.Set;

/** An idempotent producer for one partition, with five batches in flight, that retries at any node for ever. */
public final class SimProducer {
    private static final int MAX_IN_FLIGHT = 5;

    private record Batch(long firstSequence, List<String> values) {}

    private final Simulation simulation;
    private final SimWorld world;
    private final PartitionId partition;
    private final AckMode mode;
    private final Deque<Batch> unacknowledged = new ArrayDeque<>();
    private final Set<Batch> inFlight = new HashSet<>();
    private final Set<Batch> done = new HashSet<>();
    private final Map<Batch, Long> firstSentMillis = new HashMap<>();
    private long producerId;
    private long nextSequence;
    private SimNode node;
    private boolean recovering;
    private double lostAckChance;
    private long acknowledged;
    private Optional<RequestException> lastFailure = Optional.empty();

    SimProducer(Simulation simulation, PartitionId partition, AckMode mode) {
        this.simulation = simulation;
        this.partition = partition;
        this.mode = mode;
        world = simulation.world();
        producerId = world.random().nextLong();
        node = simulation.anyNode();
    }

    /** Queues batches of one to five messages. */
    public SimProducer send(int batches) {
        for (int i = 0; i < batches; i++) {
            List<String> values = new ArrayList<>();
            for (int count = 1 + world.random().nextInt(5); count > 0; count--) {
                values.add(Long.toHexString(producerId) + ":" + (nextSequence + values.size())
                        + " ".repeat(world.random().nextInt(200)));
            }
            values.forEach(simulation.history(partition)::sent);
            unacknowledged.add(new Batch(nextSequence, values));
            nextSequence += values.size();
        }
        transmit();
        return this;
    }

    /** Talks to this node until a call fails. */
    public SimProducer through(SimNode chosen) {
        node = chosen;
        return this;
    }

    public SimProducer losingAcks(double chance) {
        lostAckChance = chance;
        return this;
    }

    public int backlog() {
        return unacknowledged.size();
    }

    public long acknowledged() {
        return acknowledged;
    }

    public Optional<RequestException> lastFailure() {
        return lastFailure;
    }

    private void transmit() {
        for (Batch batch :
                unacknowledged.stream().limit(recovering ? 0 : MAX_IN_FLIGHT).toList()) {
            if (!done.contains(batch) && inFlight.add(batch)) {
                RecordBatch stamped = SimBatches.at(
                        simulation,
                        node,
                        partition,
                        batch.values(),
                        new ProducerStamp(producerId, batch.firstSequence()));
                Long earlierMillis = firstSentMillis.putIfAbsent(batch, world.monotonicMillis());
                if (earlierMillis != null) {
                    stamped.markRetry(world.monotonicMillis() - earlierMillis);
                }
                Publication publication =
                        new Publication(partition.topic(), OptionalInt.of(partition.partition()), mode, stamped);
                node.call(broker -> publish(broker, publication))
                        .then(offset -> world.chance(lostAckChance)
                                ? Promise.failed(new IOException("the answer was lost"))
                                : Promise.of(offset))
                        .onResult(
                                offset -> succeeded(batch, offset),
                                failure -> failed(batch, RequestException.of(failure)));
            }
        }
    }

    /** At the leader, half of the producers call as the Kafka gateway does. */
    private Promise<Long> publish(Broker broker, Publication publication) throws RequestException {
        boolean isAtLeader = broker.cluster()
                .current()
                .partition(partition)
                .filter(state -> state.getLeader().equals(broker.cluster().nodeId()))
                .isPresent();
        return isAtLeader && producerId % 2 == 0
                ? broker.publisher().publishHere(publication).map(Publisher.Appended::firstOffset)
                : broker.publisher()
                        .publish(publication)
                        .map(answer -> answer.getRuns(0).getFirstOffset());
    }

    private void succeeded(Batch batch, long firstOffset) {
        for (int i = 0; i < batch.values().size() && mode == AckMode.ACK_MODE_ALL; i++) {
            simulation
                    .history(partition)
                    .acknowledged(firstOffset + i, batch.values().get(i));
        }
        acknowledged += batch.values().size();
        done.add(batch);
        firstSentMillis.remove(batch);
        while (!unacknowledged.isEmpty() && done.remove(unacknowledged.getFirst())) {
            unacknowledged.removeFirst();
        }
        ended(batch);
    }

    private void failed(Batch batch, RequestException failure) {
        // The batches behind a failed one are out of sequence, which says nothing of the cause.
        lastFailure =
                recovering && failure.reason() == ERROR_REASON_OUT_OF_SEQUENCE ? lastFailure : Optional.of(failure);
        recovering = true;
        // A failover may lose what only the leader had acknowledged, and a crowd may make a partition forget a
        // producer.
        // The sequence then has a gap for good, and the outcome of what is waiting stays unknown.
        boolean mayBeForgotten = !simulation.setup().log().producers().equals(ProducerLimits.DEFAULT);
        if ((mode == AckMode.ACK_MODE_LOCAL || mayBeForgotten)
                && failure.reason() == ERROR_REASON_OUT_OF_SEQUENCE
                && batch.equals(unacknowledged.peekFirst())) {
            unacknowledged.clear();
            producerId = world.random().nextLong();
            nextSequence = 0;
        }
        ended(batch);
    }

    private void ended(Batch batch) {
        inFlight.remove(batch);
        if (recovering && inFlight.isEmpty()) {
            world.schedule(Duration.ofMillis(100), () -> {
                recovering = false;
                node = simulation.anyNode();
                transmit();
            });
        }
        transmit();
    }
}
