package dev.sq.internal.io.real;

import dev.sq.internal.io.EventLoop;
import dev.sq.internal.io.Jobs;
import dev.sq.internal.io.Promise;
import java.io.IOException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/** Jobs on a fixed number of threads, which exist only while there is work. */
final class RealJobs implements Jobs {
    private final ThreadPoolExecutor executor;
    private final EventLoop loop;

    RealJobs(String name, int threads, EventLoop loop) {
        this.loop = loop;
        executor = new ThreadPoolExecutor(
                threads,
                threads,
                1,
                TimeUnit.MINUTES,
                new LinkedBlockingQueue<>(),
                Thread.ofPlatform().name(name + "-", 1).daemon().factory(),
                new ThreadPoolExecutor.DiscardPolicy());
        executor.allowCoreThreadTimeOut(true);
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

    ExecutorService executor() {
        return executor;
    }
}
