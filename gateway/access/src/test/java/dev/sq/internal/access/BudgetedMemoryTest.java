package dev.sq.internal.access;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.broker.read.ReadMemory.Lease;
import dev.sq.internal.client.ByteBudget;
import dev.sq.internal.io.EventLoop;
import dev.sq.internal.io.Promise;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class BudgetedMemoryTest {
    private final ByteBudget budget = new ByteBudget("reads", 1000);
    private final List<Runnable> tasks = new ArrayList<>();
    private final BudgetedMemory memory =
            new BudgetedMemory(budget, new ListLoop(), 2, true, ScratchBuffers.onHeap(1000));

    @Test
    void aPieceLargerThanTheBudgetTakesAllOfIt() {
        Lease lease = memory.tryLease(100);

        assertThat(budget.usedBytes()).isEqualTo(200);
        assertThat(lease.resize(5000)).isTrue();
        assertThat(memory.tryLease(1)).isNull();
        lease.close();
        assertThat(budget.usedBytes()).isZero();
    }

    @Test
    void aWaitThatIsGivenUpKeepsNothingEvenIfItHasJustBeenGranted() {
        Lease all = memory.tryLease(500);
        Promise<Lease> early = memory.lease(100);
        Promise<Lease> late = memory.lease(100);

        early.fail(new IOException("closed"));
        all.close();
        assertThat(budget.usedBytes()).isEqualTo(200);
        late.fail(new IOException("closed"));
        tasks.forEach(Runnable::run);

        assertThat(budget.usedBytes()).isZero();
    }

    @Test
    void readingAheadLeavesHalfOfTheBudget() {
        assertThat(memory.tryLeaseSpare(250)).isNotNull();
        assertThat(memory.tryLeaseSpare(1)).isNull();
        assertThat(memory.tryLease(250)).isNotNull();
    }

    @Test
    void aBufferCountsInFullAndIsLentToOneReadAtATime() {
        Lease first = memory.tryLease(100);
        ByteBuffer buffer = first.scratch(100);
        assertThat(first.resize(10)).isTrue();
        assertThat(budget.usedBytes()).isEqualTo(100);

        first.close();
        first.close();

        assertThat(memory.tryLease(100).scratch(100)).isSameAs(buffer);
        assertThat(memory.tryLease(100).scratch(100)).isNotSameAs(buffer);
    }

    private final class ListLoop implements EventLoop {
        @Override
        public void execute(Runnable task) {
            tasks.add(task);
        }

        @Override
        public Timer schedule(Duration delay, Runnable task) {
            throw new UnsupportedOperationException();
        }
    }
}
