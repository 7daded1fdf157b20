package dev.sq.internal.io.real;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.sq.internal.io.EventLoop;
import java.time.Duration;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.function.Consumer;

/** An event loop on a thread of its own. Once it has stopped, it drops the tasks it is given. */
final class RealEventLoop implements EventLoop {
    private final ScheduledThreadPoolExecutor executor;
    private final Consumer<Throwable> onBug;

    /** The thread of a loop that must not block, which lets blocking calls recognise and refuse it. */
    private static final class NonBlockingThread extends Thread {
        NonBlockingThread(Runnable body, String name) {
            super(body, name);
            setDaemon(true);
        }
    }

    private RealEventLoop(ThreadFactory threads, Consumer<Throwable> onBug) {
        this.onBug = onBug;
        executor = new ScheduledThreadPoolExecutor(1, threads, new ThreadPoolExecutor.DiscardPolicy());
        executor.setRemoveOnCancelPolicy(true);
        executor.setExecuteExistingDelayedTasksAfterShutdownPolicy(false);
    }

    static RealEventLoop nonBlocking(String name, Consumer<Throwable> onBug) {
        return new RealEventLoop(body -> new NonBlockingThread(body, name), onBug);
    }

    static RealEventLoop blocking(String name, Consumer<Throwable> onBug) {
        return new RealEventLoop(Thread.ofPlatform().name(name).daemon().factory(), onBug);
    }

    static void checkMayBlock() {
        if (Thread.currentThread() instanceof NonBlockingThread) {
            throw new IllegalStateException("a blocking call on the event loop");
        }
    }

    @Override
    public void execute(Runnable task) {
        executor.execute(() -> run(task));
    }

    @Override
    public Timer schedule(Duration delay, Runnable task) {
        Future<?> scheduled = executor.schedule(() -> run(task), NANOSECONDS.convert(delay), NANOSECONDS);
        return () -> scheduled.cancel(false);
    }

    private void run(Runnable task) {
        try {
            task.run();
        } catch (Throwable bug) {
            reportIfOutOfMemory(bug);
            // The state can no longer be trusted, so nothing more may run against it.
            executor.shutdownNow();
            onBug.accept(bug);
        }
    }

    /** The usual way to report a bug takes heap, and its failure would go unseen. The thread's handler needs none. */
    static void reportIfOutOfMemory(Throwable bug) {
        if (bug instanceof OutOfMemoryError) {
            Thread thread = Thread.currentThread();
            thread.getUncaughtExceptionHandler().uncaughtException(thread, bug);
        }
    }

    ExecutorService executor() {
        return executor;
    }
}
