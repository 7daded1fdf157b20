package dev.sq.internal.io;

import java.time.Duration;
import java.util.concurrent.Executor;

/** Runs tasks one at a time, in order. A task that throws stops the node. Any thread may add tasks. */
public interface EventLoop extends Executor {
    /** A task that has not run yet. */
    interface Timer {
        void cancel();
    }

    Timer schedule(Duration delay, Runnable task);

    default Promise<Done> sleep(Duration delay) {
        Promise<Done> woken = new Promise<>();
        schedule(delay, () -> woken.succeed(Done.DONE));
        return woken;
    }

    /** Runs {@code task} after every {@code period}, for as long as the loop runs. */
    default void every(Duration period, Runnable task) {
        schedule(period, () -> {
            task.run();
            every(period, task);
        });
    }
}
