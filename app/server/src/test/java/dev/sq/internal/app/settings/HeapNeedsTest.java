package dev.sq.internal.app.settings;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.client.HeapShares;
import java.util.Set;
import org.junit.jupiter.api.Test;

class HeapNeedsTest {
    private static final long MIB = 1024 * 1024;
    private static final Set<Role> ALL = Set.of(Role.values());

    /** As the serial collector reports it. */
    private static HeapNeeds heapOf(long mib) {
        return new HeapNeeds(new HeapShares(mib * MIB / 30 * 29, 2));
    }

    @Test
    void theDefaultsFitTheSmallestHeapThatTheLauncherGives() {
        assertThat(heapOf(64).ofAnyProcess()).isEmpty();
        assertThat(heapOf(64).ofMessages(MIB, ALL)).isEmpty();
        assertThat(heapOf(48).ofAnyProcess().orElseThrow()).endsWith("-Xmx64m");
    }

    @Test
    void theHeapThatIsAdvisedIsAccepted() {
        assertThat(heapOf(256).ofMessages(32 * MIB, ALL).orElseThrow()).contains("-Xmx1024m");
        assertThat(heapOf(1024).ofMessages(32 * MIB, ALL)).isEmpty();
        assertThat(heapOf(256).ofMessages(32 * MIB, Set.of(Role.BROKER)).orElseThrow())
                .contains("-Xmx512m");
        assertThat(heapOf(512).ofMessages(32 * MIB, Set.of(Role.BROKER))).isEmpty();
        assertThat(heapOf(256).ofConnections(16_384).orElseThrow()).contains("-Xmx1024m");
        assertThat(heapOf(1024).ofConnections(16_384)).isEmpty();
    }

    @Test
    void connectionsFollowTheHeap() {
        assertThat(heapOf(64).mostConnections()).isBetween(1024, 1200);
        assertThat(heapOf(64).mostHttpConnections()).isBetween(256, 300);
        assertThat(heapOf(1024).mostHttpConnections()).isGreaterThanOrEqualTo(4096);
    }

    @Test
    void aWorkerWithoutABrokerDoesNotUseTheMessageLimit() {
        assertThat(heapOf(64).ofMessages(32 * MIB, Set.of(Role.PIPELINE, Role.LAKE)))
                .isEmpty();
    }
}
