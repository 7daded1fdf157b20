package dev.sq.internal.sim;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.io.Promise;
import java.time.Duration;

/** Moves the start of a partition to any committed offset. Unlike retention, it mostly ends up inside a batch. */
final class RecordDeleter extends Client {
    private final PartitionId partition;

    RecordDeleter(Simulation simulation, PartitionId partition) {
        super(simulation, Duration.ofSeconds(4));
        this.partition = partition;
    }

    @Override
    Promise<?> step() {
        double share = world.random().nextDouble();
        return simulation
                .currentLeader(partition)
                .orElseGet(simulation::anyNode)
                .call(broker -> broker.reads()
                        .ledHere(partition.topic(), partition.partition())
                        .then(led -> led.deleteBefore(
                                led.startOffset() + (long) (share * (led.commitOffset() - led.startOffset())))));
    }
}
