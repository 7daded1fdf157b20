package dev.sq.internal.io.real;

import dev.sq.internal.io.EventLoop;
import dev.sq.internal.io.Jobs;
import dev.sq.internal.io.Promise;
import java.io.IOException;

/** Jobs on a bounded number of threads, which exist only while there is work. */
final class RealJobs implements Jobs {
    private final WarmThreads executor;
    private final EventLoop loop;

    RealJobs(String name, int threads, EventLoop loop) {
        this.loop = loop;
        executor = new WarmThreads(name, threads);
    }

    @Override
    public <T> Promise<T> call(Job<T> job) {
        Promise<T> promise = new Promise<>();
        executor.execute(() -> {
            try {
                T result = job.run();
                loop.execute(() -> promise.succeed(result));
            } catch (IOException failure) {
                loop.execute(() -> promise.fail(failure));
            } catch (Throwable bug) {
                RealEventLoop.reportIfOutOfMemory(bug);
                loop.execute(() -> {
                    throw new IllegalStateException("a job failed: " + bug, bug);
                });
            }
        });
        return promise;
    }

    WarmThreads executor() {
        return executor;
    }
}
