package dev.sq.internal.sim;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OUT_OF_SEQUENCE;

import dev.sq.internal.broker.Publication;
import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.record.ProducerStamp;
import dev.sq.internal.record.RecordBatch;
import dev.sq.proto.v1.AckMode;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.OptionalInt;

/**
 * Writes as a pipeline's journal does: it finds the end of a partition, and publishes there with an expected offset until
 * that succeeds or is refused. {@link History} checks that each message is at its offset or nowhere.
 */
final class ConditionalWriter extends Client {
    private static final Duration RETRY_PAUSE = Duration.ofMillis(100);
    private static final double LOST_ACK_CHANCE = 0.2;

    private final PartitionId partition;
    private final History history;
    private final long producerId;
    private long sequence;
    private long attempted;

    ConditionalWriter(Simulation simulation, PartitionId partition) {
        super(simulation, Duration.ofMillis(500));
        this.partition = partition;
        history = simulation.history(partition);
        producerId = world.random().nextLong() | Protocol.LASTING_PRODUCER_BITS;
    }

    @Override
    Promise<Done> step() {
        return simulation
                .anyNode()
                .call(broker -> broker.node().partitions().describe(partition))
                .then(log -> {
                    String value = Long.toHexString(producerId) + "?" + attempted++;
                    history.sentFor(log.getLatestOffset(), value);
                    return world.sleep(world.between(Duration.ZERO, RETRY_PAUSE))
                            .then(_ -> publish(log.getLatestOffset(), value));
                });
    }

    private Promise<Done> publish(long expectedOffset, String value) {
        SimNode node = simulation.anyNode();
        RecordBatch batch =
                SimBatches.at(simulation, node, partition, List.of(value), new ProducerStamp(producerId, sequence));
        batch.expectOffset(expectedOffset);
        Publication publication =
                new Publication(partition.topic(), OptionalInt.of(partition.partition()), AckMode.ACK_MODE_ALL, batch);
        return node.call(broker -> broker.publisher().publish(publication))
                .map(response -> {
                    if (world.chance(LOST_ACK_CHANCE)) {
                        throw new IOException("the answer was lost");
                    }
                    history.acknowledged(response.getRuns(0).getFirstOffset(), value);
                    sequence++;
                    return Done.DONE;
                })
                .recover(failure -> {
                    if (RequestException.of(failure).reason() == ERROR_REASON_OUT_OF_SEQUENCE) {
                        history.refused(value);
                        throw failure;
                    }
                    return world.sleep(RETRY_PAUSE).then(_ -> publish(expectedOffset, value));
                });
    }
}
