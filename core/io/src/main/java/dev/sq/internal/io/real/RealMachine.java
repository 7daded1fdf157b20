package dev.sq.internal.io.real;

import dev.sq.internal.io.Io;
import java.security.SecureRandom;
import java.time.Duration;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.Consumer;
import java.util.random.RandomGenerator;

/** The threads behind a real {@link Io}. */
public final class RealMachine implements AutoCloseable {
    private static final Duration LAST_WORK = Duration.ofSeconds(5);

    private final Io io;
    private final List<RealEventLoop> loops;
    private final List<WarmThreads> transfers;
    private final List<WarmThreads> local;

    /** Starts the loops. {@code onBug} hears of a task that threw, after which its loop runs nothing more. */
    public RealMachine(Consumer<Throwable> onBug) {
        RealEventLoop loop = RealEventLoop.nonBlocking("sq-loop", onBug);
        RealEventLoop consensus = RealEventLoop.blocking("sq-consensus", onBug);
        // Writers mostly wait for syncs. Readers check CRCs and uploaders compress, so they are as many as the cores
        // allow.
        int cores = Runtime.getRuntime().availableProcessors();
        RealJobs commits = new RealJobs("sq-commit", 1, loop);
        RealJobs writes = new RealJobs("sq-write", Math.clamp(2L * cores, 16, 64), loop);
        RealJobs reads = new RealJobs("sq-read", Math.clamp(cores, 4, 32), loop);
        RealJobs uploads = new RealJobs("sq-upload", Math.clamp(cores / 4, 2, 4), loop);
        RealJobs downloads = new RealJobs("sq-download", 4, loop);
        RandomGenerator random = new SplittableRandom(new SecureRandom().nextLong());
        io = new Io(
                loop,
                consensus,
                new RealClock(),
                random,
                new RealFileSystem(),
                commits,
                writes,
                reads,
                uploads,
                downloads);
        transfers = List.of(uploads.executor(), downloads.executor());
        loops = List.of(loop, consensus);
        local = List.of(commits.executor(), writes.executor(), reads.executor());
    }

    public Io io() {
        return io;
    }

    /** Lets work on the local disk finish. Transfers are interrupted, since an object store may never answer. */
    @Override
    public void close() {
        loops.forEach(RealEventLoop::stop);
        local.forEach(WarmThreads::stop);
        transfers.forEach(WarmThreads::abort);
        try {
            for (RealEventLoop loop : loops) {
                loop.awaitStop(LAST_WORK);
            }
            for (WarmThreads executor : local) {
                executor.awaitStop(LAST_WORK);
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }
}
