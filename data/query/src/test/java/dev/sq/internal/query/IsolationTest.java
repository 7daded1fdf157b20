package dev.sq.internal.query;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.sq.internal.query.QueryException.Reason;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

class IsolationTest {
    private static final Query ENDLESS = new Query("FROM range(1e18::BIGINT)");
    private static final Query GOOD = new Query("SELECT 1");
    private static final Duration PATIENCE = Duration.ofMinutes(1);

    private final Lake lake = new Lake();

    @Test
    void aMemoryBombFailsAlone() throws Exception {
        assertThat(lake.failure("SELECT md5(repeat('x', 2000000000 + i)) FROM range(2) t(i)"))
                .hasMessage("the query passed its memory limit of 384 MiB");
        assertThat(lake.failure("SELECT len(list(i)) FROM range(1e9::BIGINT) t(i)")
                        .reason())
                .isEqualTo(Reason.TOO_COSTLY);
        assertThat(lake.rows("SELECT 1")).isEqualTo("[[1]]");
    }

    @Test
    void aQueryLargerThanMemorySpills() throws Exception {
        assertThat(lake.rows("SELECT count(DISTINCT (i, -i, i + 1, i + 2, i + 3)) FROM range(5000000) t(i)"))
                .isEqualTo("[[5000000]]");
    }

    @Test
    void theTimeLimitEndsTheChildEvenWhileTheReceiverIsStuck() throws Exception {
        try (DuckDbEngine engine = new DuckDbEngine(new QueryLimits(Duration.ofSeconds(3), 384L << 20, 1))) {
            List<ProcessHandle> before = children().toList();
            Rows stuck = _ -> await().atMost(PATIENCE).until(() -> children().allMatch(before::contains));

            assertThatThrownBy(() -> engine.run(ENDLESS, lake, stuck))
                    .hasMessage("the query passed its time limit of 3 s");
        }
    }

    @Test
    void aKilledChildIsReplacedAndAnIdleOneEnds() throws Exception {
        try (DuckDbEngine engine = new DuckDbEngine(Lake.LIMITS, Duration.ofMillis(1))) {
            List<ProcessHandle> before = children().toList();
            CountDownLatch killed = new CountDownLatch(1);
            Rows killer = _ -> {
                if (killed.getCount() > 0) {
                    children().filter(child -> !before.contains(child)).forEach(ProcessHandle::destroyForcibly);
                    killed.countDown();
                }
            };
            assertThatThrownBy(() -> engine.run(ENDLESS, lake, killer)).isInstanceOf(QueryException.class);

            assertThat(lake.rows(engine, GOOD)).isEqualTo("[[1]]");
            await().atMost(PATIENCE).until(() -> children().allMatch(before::contains));
        }
    }

    @Test
    void aReceiverThatFailsOrAnInterruptEndsTheQuery() throws Exception {
        IOException gone = new IOException("the client left");
        assertThatThrownBy(() -> Lake.ENGINE.run(ENDLESS, lake, Rows.of(_ -> {
                    throw gone;
                })))
                .isSameAs(gone);

        FutureTask<String> sum = new FutureTask<>(() -> lake.rows("SELECT sum(range) FROM range(1e18::BIGINT)"));
        Thread caller = Thread.ofVirtual().start(sum);
        await().atMost(PATIENCE)
                .until(() -> Thread.getAllStackTraces().values().stream()
                        .flatMap(Stream::of)
                        .anyMatch(frame -> frame.getMethodName().equals("relay")));
        caller.interrupt();
        assertThatThrownBy(sum::get).hasCauseInstanceOf(InterruptedException.class);
    }

    @Test
    void rowsAreNotRelayedOnAVirtualThreadWhoseCarrierOthersNeed() throws Exception {
        List<Thread> receivers = new CopyOnWriteArrayList<>();
        FutureTask<Boolean> query = new FutureTask<>(() -> {
            Lake.ENGINE.run(GOOD, lake, Rows.of(_ -> receivers.add(Thread.currentThread())));
            return true;
        });
        Thread.startVirtualThread(query);

        query.get();
        assertThat(receivers).singleElement().returns(false, Thread::isVirtual);
    }

    @Test
    void aQuerySpillsOnlyWhereTheDiskHasRoom() throws Exception {
        Query spilling = new Query("SELECT count(DISTINCT (i, -i, i + 1, i + 2, i + 3)) FROM range(5000000) t(i)");
        AtomicReference<ScratchRoom> disk = new AtomicReference<>((_, _) -> {
            throw new IOException("the disk is full");
        });
        try (DuckDbEngine engine = new DuckDbEngine(new QueryLimits(
                PATIENCE,
                384L << 20,
                1,
                Long.MAX_VALUE,
                (bytes, isEssential) -> disk.get().require(bytes, isEssential)))) {
            assertThat(lake.failure(engine, GOOD)).hasMessageContainingAll("temporary folder", "the disk is full");

            disk.set((_, isEssential) -> {
                if (!isEssential) {
                    throw new IOException("only the reserve is left");
                }
            });
            assertThat(lake.rows(engine, GOOD)).isEqualTo("[[1]]");
            assertThat(lake.failure(engine, spilling)).hasMessageContaining("disk space to which it may spill");

            ScratchRoom full = disk.get();
            disk.set((_, isEssential) -> {
                if (!isEssential) {
                    // The query is granted its space, and then something else fills the disk.
                    disk.set(full);
                }
            });
            assertThat(lake.failure(engine, spilling)).hasMessageContaining("disk space to which it may spill");
        }
    }

    @Test
    void wideRowsTakeTurnsOnASmallHeapAndNarrowOnesPass() throws Exception {
        Query wide = new Query("SELECT repeat('x', 500000)");
        try (DuckDbEngine engine =
                new DuckDbEngine(new QueryLimits(PATIENCE, 384L << 20, 2, 3 << 20, ScratchRoom.UNRESERVED))) {
            CountDownLatch held = new CountDownLatch(1);
            FutureTask<Boolean> holder = new FutureTask<>(() -> {
                engine.run(wide, lake, Rows.of(_ -> {
                    held.countDown();
                    new CountDownLatch(1).await();
                }));
                return true;
            });
            Thread.startVirtualThread(holder);
            held.await();
            assertThat(lake.rows(engine, GOOD)).isEqualTo("[[1]]");
            FutureTask<String> second = new FutureTask<>(() -> lake.rows(engine, wide));
            Thread.startVirtualThread(second);

            await().atMost(PATIENCE)
                    .until(() -> second.isDone()
                            || Thread.getAllStackTraces().values().stream()
                                    .flatMap(Stream::of)
                                    .anyMatch(frame -> frame.getMethodName().equals("makeRoomFor")));
            assertThat(second.isDone()).isFalse();
            holder.cancel(true);

            assertThat(second.get()).hasSize(500_006);
            assertThat(lake.failure(engine, new Query("SELECT repeat('x', 2000000)")))
                    .hasMessage("with this node's heap, a row may have at most 1024 KiB");
        }
    }

    @Test
    void aReceiverThatTakesNothingIsInterruptedPastTheTimeLimit() {
        Turns turns = new Turns(new QueryLimits(Duration.ofMillis(1), 384L << 20, 1));

        assertThatThrownBy(() -> turns.run(_ -> new CountDownLatch(1).await(1, TimeUnit.DAYS)))
                .hasMessage("the query passed its time limit of 1 ms");
    }

    @Test
    void aFewWaitAndTheRestAreBusy() throws Exception {
        QueryLimits limits = new QueryLimits(PATIENCE, 384L << 20, 1);
        Turns turns = new Turns(limits);
        Turns.Turn first = turns.await();
        List<FutureTask<Boolean>> waiting = Stream.generate(() -> new FutureTask<>(() -> {
                    turns.await().close();
                    return true;
                }))
                .limit(limits.waiting())
                .toList();
        List<Thread> threads = waiting.stream().map(Thread.ofVirtual()::start).toList();
        await().until(() -> threads.stream().allMatch(thread -> thread.getState() == Thread.State.TIMED_WAITING));

        assertThatThrownBy(turns::await)
                .isInstanceOfSatisfying(
                        QueryException.class, busy -> assertThat(busy.reason()).isEqualTo(Reason.BUSY));
        first.close();
        for (FutureTask<Boolean> each : waiting) {
            assertThat(each.get()).isTrue();
        }
    }

    @Test
    @EnabledOnOs(OS.LINUX)
    void aChildHasNoSecretsAndLeavesNothingWhenItsParentIsKilled(@TempDir Path temporary) throws Exception {
        ProcessBuilder builder = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "-Djava.io.tmpdir=" + temporary,
                        "-cp",
                        System.getProperty("java.class.path"),
                        Parent.class.getName())
                .redirectError(ProcessBuilder.Redirect.DISCARD);
        builder.environment().put("SQ_MADE_UP_SECRET", "hush");
        Process parent = builder.start();
        try {
            assertThat(parent.inputReader().readLine()).isEqualTo("running");
            ProcessHandle child = parent.children().findFirst().orElseThrow();
            assertThat(proc(child, "environ")).doesNotContain("hush");
            assertThat(proc(child, "oom_score_adj")).startsWith("1000");
            assertThat(proc(child, "maps")).contains("libduckdb");
            assertThat(proc(parent.toHandle(), "maps")).doesNotContain("libduckdb");
            assertThat(temporary).isNotEmptyDirectory();

            parent.destroyForcibly();
            await().atMost(PATIENCE).untilAsserted(() -> assertThat(temporary).isEmptyDirectory());
            await().atMost(PATIENCE).until(() -> child.info().command().isEmpty());
        } finally {
            parent.destroyForcibly();
        }
    }

    /** Says when its child is at work on a query that never ends. */
    static final class Parent {
        static void main() throws Exception {
            Lake.ENGINE.run(ENDLESS, new Lake(), Rows.of(_ -> {
                System.out.println("running");
                new CountDownLatch(1).await();
            }));
        }
    }

    private static String proc(ProcessHandle process, String file) throws IOException {
        return Files.readString(Path.of("/proc/" + process.pid(), file));
    }

    private static Stream<ProcessHandle> children() {
        return ProcessHandle.current().children();
    }
}
