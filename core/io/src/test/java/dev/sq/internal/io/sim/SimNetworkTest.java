package dev.sq.internal.io.sim;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.internal.io.Network;
import dev.sq.internal.io.Promise;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;

class SimNetworkTest {
    private final SimWorld world = new SimWorld(1);
    private final SimNetwork<Integer, Integer> network = new SimNetwork<>(world);
    private final List<Integer> atA = new ArrayList<>();
    private final List<Integer> atB = new ArrayList<>();
    private final Network<Integer, Integer> a = attach("a", atA);
    private final Network<Integer, Integer> b = attach("b", atB);

    private Network<Integer, Integer> attach(String address, List<Integer> received) {
        Network<Integer, Integer> endpoint = network.attach(address, world);
        endpoint.serve(request -> {
            received.add(request);
            return Promise.of(-request);
        });
        return endpoint;
    }

    private void sendBothWays(int count) {
        for (int number = 1; number <= count; number++) {
            a.call("b", number, Duration.ofSeconds(1));
            b.call("a", number, Duration.ofSeconds(1));
        }
        world.advance(Duration.ofSeconds(2));
    }

    @Test
    void twoNodesExchangeMessagesInOrder() throws Exception {
        assertThat(world.await(a.call("b", 0, Duration.ofSeconds(1)))).isZero();
        sendBothWays(100);

        assertThat(atA).hasSize(100).isSorted();
    }

    @Test
    void aPartitionDropsBothDirectionsUntilItHeals() {
        network.partition("a", "b");
        sendBothWays(1);
        assertThat(List.of(atA, atB)).allMatch(List::isEmpty);

        network.heal("a", "b");
        sendBothWays(1);
        assertThat(List.of(atA, atB)).containsOnly(List.of(1));
    }

    @Test
    void aOneWayCutAlsoDropsAnswers() {
        network.cutOneWay("a", "b");

        assertThatThrownBy(() -> world.await(b.call("a", 1, Duration.ofSeconds(1))))
                .hasMessage("no answer from a");
        sendBothWays(1);
        assertThat(atA).containsExactly(1, 1);
        assertThat(atB).isEmpty();
    }

    @Test
    void latencyDelaysEachDirection() throws Exception {
        network.setLatency(Duration.ofMillis(100), Duration.ofMillis(150));

        world.await(a.call("b", 1, Duration.ofSeconds(1)));

        assertThat(world.monotonicMillis()).isBetween(200L, 300L);
    }

    @Test
    void messagesAreLostRepeatedAndReorderedByChance() {
        network.setFaults(0.2, 0.2, 0.2);

        sendBothWays(1000);

        assertThat(Set.copyOf(atB)).hasSizeBetween(750, 850);
        assertThat(atB)
                .hasSizeGreaterThan(Set.copyOf(atB).size())
                .isNotEqualTo(atB.stream().sorted().toList());
    }
}
