package dev.sq.internal.io.real;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.io.Io;
import java.nio.file.Path;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

class RealMachineTest {
    @Test
    void theClockFollowsTheSystems() {
        RealClock clock = new RealClock();
        long wallBefore = System.currentTimeMillis();
        long monotonicBefore = clock.monotonicMillis();

        assertThat(clock.wallMillis()).isBetween(wallBefore, System.currentTimeMillis());
        org.awaitility.Awaitility.await().until(() -> clock.monotonicMillis() > monotonicBefore);
    }

    @Test
    void aJobRunsElsewhereAndCompletesOnTheLoop() throws Exception {
        CompletableFuture<String> threads = new CompletableFuture<>();
        try (RealMachine machine = new RealMachine(threads::completeExceptionally)) {
            Io io = machine.io();
            io.loop()
                    .execute(() -> io.writes()
                            .call(() -> Thread.currentThread().getName())
                            .onResult(
                                    job -> threads.complete(job + " then "
                                            + Thread.currentThread().getName()),
                                    threads::completeExceptionally));

            assertThat(threads.get()).isEqualTo("sq-write-1 then sq-loop");
        }
    }

    @Test
    void touchingTheDiskOnTheLoopIsABug() throws Exception {
        CompletableFuture<Throwable> bug = new CompletableFuture<>();
        try (RealMachine machine = new RealMachine(bug::complete)) {
            machine.io().loop().execute(() -> new RealFileSystem().exists(Path.of(".")));

            assertThat(bug.get()).hasMessage("a blocking call on the event loop");
        }
    }
}
