package dev.sq.internal.io.real;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.io.EventLoop;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class RealEventLoopTest {
    private final CompletableFuture<Throwable> bug = new CompletableFuture<>();
    private final RealEventLoop loop = RealEventLoop.blocking("loop", bug::complete);
    private final List<Object> ran = new ArrayList<>();

    @AfterEach
    void stop() throws InterruptedException {
        loop.stop();
        loop.awaitStop(Duration.ofMinutes(1));
    }

    private void awaitTimer(Duration delay) {
        CompletableFuture<Void> done = new CompletableFuture<>();
        loop.schedule(delay, () -> done.complete(null));
        done.join();
    }

    @Test
    void noWakeUpIsLostAndEachThreadKeepsItsOrder() throws InterruptedException {
        List<List<Integer>> seen = List.of(new ArrayList<>(), new ArrayList<>());
        List<Thread> threads = seen.stream()
                .map(own -> Thread.ofPlatform().start(() -> {
                    Semaphore done = new Semaphore(0);
                    for (int i = 0; i < 4000; i += 2) {
                        int number = i;
                        loop.execute(() -> own.add(number));
                        loop.execute(() -> {
                            own.add(number + 1);
                            done.release();
                        });
                        done.acquireUninterruptibly();
                    }
                }))
                .toList();
        for (Thread thread : threads) {
            thread.join();
        }

        assertThat(seen).containsOnly(IntStream.range(0, 4000).boxed().toList());
    }

    @Test
    void aTimerThatIsDueWaitsForEarlierTasksAndCanStillBeCancelled() {
        CompletableFuture<Void> done = new CompletableFuture<>();
        loop.execute(() -> {
            loop.schedule(Duration.ZERO, () -> ran.add("first timer"));
            EventLoop.Timer timeOut = loop.schedule(Duration.ZERO, () -> ran.add("time-out"));
            loop.schedule(Duration.ZERO, () -> done.complete(null));
            IntStream.range(0, 200).forEach(_ -> loop.execute(() -> {}));
            loop.execute(() -> {
                ran.add("answer");
                timeOut.cancel();
            });
        });
        done.join();

        assertThat(ran).containsExactly("answer", "first timer");
    }

    @Test
    void aTimerIsNeverEarlyHoweverLongItsDelay() {
        loop.schedule(ChronoUnit.FOREVER.getDuration(), () -> ran.add("never"));
        loop.schedule(Duration.ofHours(1), () -> ran.add("cancelled")).cancel();
        long before = System.nanoTime();

        awaitTimer(Duration.ofMillis(20));

        assertThat(Duration.ofNanos(System.nanoTime() - before)).isGreaterThanOrEqualTo(Duration.ofMillis(20));
        assertThat(ran).isEmpty();
    }

    @Test
    void aStopLetsWaitingTasksRunAndNoOthers() throws InterruptedException {
        loop.execute(() -> {
            loop.execute(() -> ran.add("waiting"));
            loop.stop();
            loop.execute(() -> ran.add("late"));
            loop.schedule(Duration.ZERO, () -> ran.add("timer"));
        });
        loop.awaitStop(Duration.ofMinutes(1));

        assertThat(ran).containsExactly("waiting");
    }

    @Test
    void nothingRunsAfterATaskThatThrew() throws InterruptedException {
        loop.execute(() -> {
            loop.execute(() -> ran.add("after"));
            throw new IllegalStateException("broken");
        });
        loop.awaitStop(Duration.ofMinutes(1));

        assertThat(bug.join()).hasMessage("broken");
        assertThat(ran).isEmpty();
    }
}
