package dev.sq.internal.access;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class SocketBudgetTest {
    private long nowNanos;
    private final SocketBudget budget = new SocketBudget("the test", 100, () -> nowNanos);
    private final List<String> evicted = new ArrayList<>();

    @Test
    void oneHoldMayPassTheCapacity() {
        hold("small", 99);
        SocketBudget.Hold large = hold("large", 1000);

        assertThat(budget.tryHold(1, () -> {})).isEmpty();
        large.close();
        large.close();
        large.resize(1000);
        assertThat(budget.usedBytes()).isEqualTo(99);
    }

    @Test
    void theOldestArrivalGetsToItsEnd() {
        SocketBudget.Hold older = hold("older", 50);
        SocketBudget.Hold newer = hold("newer", 50);

        assertThat(newer.tryGrowTo(51)).isFalse();
        assertThat(older.tryGrowTo(500)).isTrue();
        older.close();
        assertThat(newer.tryGrowTo(500)).isTrue();
    }

    @Test
    void aStalledClientIsCutOffOnceAndOnlyWhenOthersLackRoom() {
        hold("stalled", 40);
        hold("waiting for the node", 40).spareClient();
        nowNanos += Duration.ofHours(1).toNanos();
        hold("new", 40);
        assertThat(evicted).isEmpty();

        assertThat(budget.hasRoom()).isFalse();
        nowNanos += Duration.ofSeconds(1).toNanos();
        assertThat(budget.hasRoom()).isFalse();

        assertThat(evicted).containsExactly("stalled");
        assertThat(budget.evictions()).isEqualTo(1);
    }

    private SocketBudget.Hold hold(String client, long bytes) {
        return budget.tryHold(bytes, () -> evicted.add(client)).orElseThrow();
    }
}
