package dev.sq.internal.client;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.sq.internal.client.ByteBudget.Reservation;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;

class ByteBudgetTest {
    private final ByteBudget budget = new ByteBudget("the test", 100);

    @Test
    void smallRequestsDoNotOvertakeALargeOne() throws Exception {
        Reservation held = budget.reserve(60);
        CompletableFuture<Reservation> large = budget.request(100);
        CompletableFuture<Reservation> small = budget.request(1);

        assertThat(budget.isWaitedFor()).isTrue();
        assertThat(budget.tryReserve(1)).isEmpty();
        assertThat(held.tryGrow(1)).isFalse();
        held.close();
        assertThat(large).isDone();
        assertThat(small).isNotDone();
        large.join().shrinkTo(99);
        assertThat(small).isDone();
        assertThat(budget.isWaitedFor()).isFalse();
    }

    @Test
    void whatCanNeverFitIsRefusedWithoutAWait() {
        assertThat(budget.canFit(100)).isTrue();
        assertThat(budget.canFit(101)).isFalse();
        assertThatThrownBy(() -> budget.reserve(101))
                .isInstanceOf(ByteBudget.TooLarge.class)
                .hasMessageContainingAll("101 bytes", "the test", "larger heap");
        assertThat(budget.isWaitedFor()).isFalse();
    }

    @Test
    void anInterruptedWaitLetsThoseBehindItGoOn() throws Exception {
        budget.reserve(60);
        FutureTask<Reservation> wait = new FutureTask<>(() -> budget.reserve(50));
        Thread waiter = new Thread(wait);
        waiter.start();
        await().until(budget::isWaitedFor);
        CompletableFuture<Reservation> behind = budget.request(40);

        waiter.interrupt();

        assertThatThrownBy(wait::get).hasCauseInstanceOf(InterruptedException.class);
        assertThat(behind.get().bytes()).isEqualTo(40);
        assertThat(budget.usedBytes()).isEqualTo(100);
    }

    @Test
    void aWaitThatRunsOutLeavesTheQueue() throws Exception {
        budget.reserve(60);

        assertThat(budget.tryReserve(50, Duration.ofMillis(1))).isEmpty();
        assertThat(budget.tryReserve(40)).isPresent();
    }

    @Test
    void bytesAreGivenBackOnce() throws Exception {
        budget.reserve(10);
        Reservation reservation = budget.reserve(30);
        assertThat(reservation.tryGrow(60)).isTrue();
        assertThat(reservation.tryGrow(1)).isFalse();

        reservation.close();
        reservation.close();

        assertThat(reservation.tryGrow(1)).isFalse();
        assertThat(budget.usedBytes()).isEqualTo(10);
    }

    @Test
    void racingThreadsNeitherExceedTheBudgetNorLoseBytes() throws Exception {
        AtomicLong held = new AtomicLong();
        List<FutureTask<Long>> peaks = new ArrayList<>();
        for (int seed = 0; seed < 4; seed++) {
            Random random = new Random(seed);
            FutureTask<Long> peak = new FutureTask<>(() -> {
                long most = 0;
                for (int round = 0; round < 2_000; round++) {
                    int bytes = random.nextInt(101);
                    Optional<Reservation> granted = budget.tryReserve(bytes, Duration.ofNanos(random.nextInt(20_000)));
                    if (granted.isPresent()) {
                        most = Math.max(most, held.addAndGet(bytes));
                        held.addAndGet(-bytes);
                        granted.get().close();
                    }
                }
                return most;
            });
            new Thread(peak).start();
            peaks.add(peak);
        }
        for (FutureTask<Long> peak : peaks) {
            assertThat(peak.get()).isLessThanOrEqualTo(100);
        }
        assertThat(budget.usedBytes()).isZero();
        assertThat(budget.isWaitedFor()).isFalse();
    }

    @Test
    void theSharesLeaveRoomOnEveryHeap() {
        for (long heapBytes = 32L << 20; heapBytes <= 64L << 30; heapBytes *= 2) {
            for (int processors : new int[] {1, 2, 64}) {
                HeapShares shares = new HeapShares(heapBytes, processors);
                assertThat(shares.requestBytes()
                                + shares.publishQueueBytes()
                                + shares.answerBytes()
                                + shares.pipelineBytes()
                                + shares.scriptRunBytes() * (shares.concurrentScripts() + 1)
                                + shares.loadedScriptBytes()
                                + shares.producerBytes()
                                + shares.queryBytes()
                                + shares.lakeBytes())
                        .isLessThanOrEqualTo(heapBytes / 32 * 30);
            }
        }
    }
}
