package dev.sq.workers;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.Test;

class WorkersTest {
    @Test
    void runsEveryWorkerOnAVirtualThread() throws Exception {
        AtomicInteger virtual = new AtomicInteger();
        Workers workers = Workers.unlimited();
        for (int i = 0; i < 1000; i++) {
            workers.add(token -> virtual.addAndGet(Thread.currentThread().isVirtual() ? 1 : 0));
        }
        workers.await();

        assertThat(virtual).hasValue(1000);
        assertThat(workers.add(token -> {})).isFalse();
    }

    @Test
    void addBlocksWhileTheGroupIsFull() throws Exception {
        CountDownLatch release = new CountDownLatch(1);
        CompletableFuture<Boolean> second = new CompletableFuture<>();
        Workers workers = Workers.withLimit(1);
        workers.add(token -> release.await());

        Thread adder = addFromAnotherThread(workers, second);
        await().until(() -> adder.getState() == Thread.State.WAITING);
        assertThat(second).isNotDone();
        assertThat(workers.tryAdd(token -> {})).isFalse();

        release.countDown();
        assertThat(second.get()).isTrue();
        workers.await();
    }

    @Test
    void aBlockedAddGivesUpWhenTheGroupIsCancelled() throws Exception {
        CountDownLatch release = new CountDownLatch(1);
        CompletableFuture<Boolean> second = new CompletableFuture<>();
        Workers workers = Workers.withLimit(1);
        workers.add(token -> release.await());
        Thread adder = addFromAnotherThread(workers, second);
        await().until(() -> adder.getState() == Thread.State.WAITING);

        workers.cancel();

        assertThat(second.get()).isFalse();
        release.countDown();
        workers.await();
    }

    @Test
    void theLimitIsNeverPassed() throws Exception {
        AtomicInteger active = new AtomicInteger();
        AtomicInteger most = new AtomicInteger();
        Workers workers = Workers.withLimit(3);
        for (int i = 0; i < 2000; i++) {
            workers.add(token -> {
                most.accumulateAndGet(active.incrementAndGet(), Math::max);
                LockSupport.parkNanos(1000);
                active.decrementAndGet();
            });
        }
        workers.await();

        assertThat(most).hasValueBetween(1, 3);
    }

    @Test
    void theFirstErrorWinsAndTheWaitOutlastsTheRest() throws Exception {
        AtomicBoolean cleanedUp = new AtomicBoolean();
        Workers workers = Workers.unlimited();
        workers.add(token -> {
            token.await();
            cleanedUp.set(true);
            throw new IOException("second");
        });
        workers.add(token -> {
            throw new IOException("first");
        });

        assertThatThrownBy(workers::await)
                .isInstanceOf(ExecutionException.class)
                .hasRootCauseMessage("first");
        assertThat(cleanedUp).isTrue();
    }

    @Test
    void anOutsideTokenCancelsTheGroupWithoutFailingIt() throws Exception {
        CancellationToken outside = new CancellationToken();
        Workers workers = Workers.unlimited().cancelOn(outside);
        workers.add(Worker.interruptible(token -> new CountDownLatch(1).await()));
        workers.add(token -> {
            token.await();
            token.throwIfCancelled();
        });

        outside.cancel();
        workers.await();

        assertThat(workers.isCancelled()).isTrue();
    }

    @Test
    void neitherAWorkerNorTheGroupCancelsUpwards() throws Exception {
        CancellationToken outside = new CancellationToken();
        Workers workers = Workers.withLimit(1).cancelOn(outside);
        workers.add(CancellationToken::cancel);

        assertThat(workers.add(token -> {})).isTrue();
        workers.await();
        assertThat(outside.isCancelled()).isFalse();
    }

    @Test
    void aFinishingTriggerCancelsTheGroup() throws Exception {
        CountDownLatch running = new CountDownLatch(1);
        Workers workers = Workers.withLimit(1).cancelAfter(token -> running.await());

        assertThat(workers.add(token -> {
                    running.countDown();
                    token.await();
                }))
                .isTrue();
        workers.await();
    }

    @Test
    void anUnfinishedTriggerDoesNotHoldUpTheWait() throws Exception {
        AtomicBoolean ended = new AtomicBoolean();
        Workers workers = Workers.unlimited().cancelAfter(token -> {
            try {
                new CountDownLatch(1).await();
            } finally {
                ended.set(true);
            }
        });

        workers.await();

        assertThat(ended).isTrue();
    }

    @Test
    void anInterruptedWaitStillOutlastsTheWorkers() throws Exception {
        AtomicBoolean stopped = new AtomicBoolean();
        Workers workers = Workers.unlimited();
        workers.add(token -> {
            token.await();
            stopped.set(true);
        });

        Thread.currentThread().interrupt();

        assertThatThrownBy(workers::await).isInstanceOf(InterruptedException.class);
        assertThat(stopped).isTrue();
    }

    @Test
    void aLimitBelowOneIsRefused() {
        assertThatThrownBy(() -> Workers.withLimit(0)).hasMessageContaining("at least 1");
    }

    private static Thread addFromAnotherThread(Workers workers, CompletableFuture<Boolean> added) {
        return Thread.ofPlatform().start(() -> {
            try {
                added.complete(workers.add(token -> {}));
            } catch (InterruptedException e) {
                added.completeExceptionally(e);
            }
        });
    }
}
