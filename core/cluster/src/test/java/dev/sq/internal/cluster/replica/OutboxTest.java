package dev.sq.internal.cluster.replica;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.sim.SimMachine;
import dev.sq.internal.io.sim.SimWorld;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class OutboxTest {
    @ParameterizedTest
    @CsvSource({"64, 1", "256, 2", "8192, 4"})
    @SuppressWarnings("NullAway") // Reading uses nothing of the node but its loop.
    void fewReadsRunAtOnceSinceEachMayGiveTheLargestBatch(long heapMib, int reads) {
        SimWorld world = new SimWorld(1);
        Outbox outbox = new Outbox(
                new NodeContext(new SimMachine(world).boot(), null, null, null, null, null), "peer", heapMib << 20);
        List<Promise<Done>> started = new ArrayList<>();

        for (int partition = 0; partition < 40; partition++) {
            outbox.withRoom(() -> {
                started.add(new Promise<>());
                return started.getLast();
            });
        }
        assertThat(started).hasSize(reads);

        started.getFirst().succeed(Done.DONE);
        world.advance(Duration.ofMillis(10));
        assertThat(started).hasSize(reads + 1);
    }
}
