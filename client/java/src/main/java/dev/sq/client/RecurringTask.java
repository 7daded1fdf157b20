package dev.sq.client;

import static java.util.concurrent.TimeUnit.NANOSECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import java.time.Duration;
import java.util.concurrent.Executor;
import java.util.concurrent.ScheduledFuture;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import org.jspecify.annotations.Nullable;

/**
 * A client's background work, which runs when it is asked for and at least once a period, and never twice at once. It may
 * block. Between runs it has no thread, since all clients of a process share theirs. Thread-safe.
 */
final class RecurringTask implements AutoCloseable {
    private static final long IDLE_THREAD_SECONDS = 5;
    private static final ScheduledThreadPoolExecutor TIMER = newTimer();
    private static final Executor THREADS = new ThreadPoolExecutor(
            0,
            Integer.MAX_VALUE,
            IDLE_THREAD_SECONDS,
            SECONDS,
            new SynchronousQueue<>(),
            Connections.daemons("sq-client"));

    private final Runnable work;
    private final long periodNanos;
    private @Nullable ScheduledFuture<?> next;
    /** While the work runs: how long after its end it is to run again. */
    private long againInNanos;

    private boolean running;
    private boolean closed;

    RecurringTask(Runnable work, Duration period) {
        this.work = work;
        this.periodNanos = period.toNanos();
    }

    private static ScheduledThreadPoolExecutor newTimer() {
        ScheduledThreadPoolExecutor timer = new ScheduledThreadPoolExecutor(1, Connections.daemons("sq-client-timer"));
        timer.setRemoveOnCancelPolicy(true);
        timer.setKeepAliveTime(IDLE_THREAD_SECONDS, SECONDS);
        timer.allowCoreThreadTimeOut(true);
        return timer;
    }

    /** Has a run begin after this delay at the latest, counted from the end of one that is under way. */
    synchronized void runWithin(Duration delay) {
        if (running) {
            againInNanos = Math.min(againInNanos, delay.toNanos());
        } else if (next == null || (next.getDelay(NANOSECONDS) > delay.toNanos() && next.cancel(false))) {
            schedule(delay.toNanos());
        }
    }

    private void schedule(long delayNanos) {
        if (!closed) {
            next = TIMER.schedule(() -> THREADS.execute(this::run), delayNanos, NANOSECONDS);
        }
    }

    private void run() {
        if (begin()) {
            try {
                work.run();
            } finally {
                end();
            }
        }
    }

    private synchronized boolean begin() {
        if (running || closed) {
            againInNanos = 0;
            return false;
        }
        running = true;
        againInNanos = periodNanos;
        return true;
    }

    private synchronized void end() {
        running = false;
        if (next != null) {
            next.cancel(false);
        }
        schedule(againInNanos);
    }

    /** A run that is under way goes on to its end. */
    @Override
    public synchronized void close() {
        closed = true;
        if (next != null) {
            next.cancel(false);
        }
    }
}
