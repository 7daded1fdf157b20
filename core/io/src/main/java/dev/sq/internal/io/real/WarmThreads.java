package dev.sq.internal.io.real;

import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.Executor;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Runs a bounded number of tasks at once, each on the thread that was last in use. A fixed pool takes its threads in turn, so
 * every task would find a cold stack and cold buffers, and a light load would keep all the threads alive.
 */
final class WarmThreads implements Executor {
    private final int mostAtOnce;
    private final ThreadPoolExecutor threads;
    private final Queue<Runnable> waiting = new ArrayDeque<>();
    private int running;

    WarmThreads(String name, int mostAtOnce) {
        this.mostAtOnce = mostAtOnce;
        threads = new ThreadPoolExecutor(
                0,
                Integer.MAX_VALUE,
                1,
                TimeUnit.MINUTES,
                new SynchronousQueue<>(),
                Thread.ofPlatform().name(name + "-", 1).daemon().factory(),
                new ThreadPoolExecutor.DiscardPolicy());
    }

    /** The task must not throw. It is dropped after a stop. */
    @Override
    public void execute(Runnable task) {
        synchronized (this) {
            if (threads.isShutdown()) {
                return;
            }
            if (running == mostAtOnce) {
                waiting.add(task);
                return;
            }
            running++;
        }
        threads.execute(() -> {
            for (Runnable next = task; next != null; next = takeNext()) {
                next.run();
            }
        });
    }

    private synchronized @Nullable Runnable takeNext() {
        Runnable next = waiting.poll();
        running -= next == null ? 1 : 0;
        return next;
    }

    /** Lets the tasks that it has taken finish. */
    void stop() {
        threads.shutdown();
    }

    /** Drops the waiting tasks, and interrupts the running ones. */
    synchronized void abort() {
        waiting.clear();
        threads.shutdownNow();
    }

    void awaitStop(Duration limit) throws InterruptedException {
        threads.awaitTermination(limit.toMillis(), TimeUnit.MILLISECONDS);
    }
}
