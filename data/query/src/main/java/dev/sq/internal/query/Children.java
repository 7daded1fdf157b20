package dev.sq.internal.query;

import dev.sq.internal.query.QueryException.Reason;
import java.io.IOException;
import java.time.Duration;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.SequencedMap;
import java.util.Set;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/** Keeps children warm between queries, as one takes about a second to start. */
final class Children implements AutoCloseable {
    /** DuckDB's library, which each child unpacks to its folder, and which takes its space until the child ends. */
    private static final long LIBRARY_BYTES = 72L << 20;

    private final QueryLimits limits;
    private final Duration idleTime;
    private final Set<Child> all = new HashSet<>();

    /** Each with the timer that will end it. The last is used first, so that the others can run out. */
    private final SequencedMap<Child, Future<?>> idle = new LinkedHashMap<>();

    private final ScheduledThreadPoolExecutor timer = new ScheduledThreadPoolExecutor(
            1, Thread.ofPlatform().daemon().name("query-idle").factory());

    Children(QueryLimits limits, Duration idleTime) {
        this.limits = limits;
        this.idleTime = idleTime;
        timer.setRemoveOnCancelPolicy(true);
    }

    synchronized Child take() throws QueryException {
        if (timer.isShutdown()) {
            throw closed();
        }
        while (!idle.isEmpty()) {
            Map.Entry<Child, Future<?>> last = idle.pollLastEntry();
            last.getValue().cancel(false);
            if (last.getKey().isAlive()) {
                return last.getKey();
            }
            end(last.getKey());
        }
        try {
            limits.scratch().require(LIBRARY_BYTES, true);
        } catch (IOException full) {
            throw new QueryException(
                    Reason.UNAVAILABLE,
                    "the temporary folder has no room for the query's process: " + full.getMessage());
        }
        try {
            Child child = Child.start(limits.memoryBytes());
            all.add(child);
            return child;
        } catch (IOException failure) {
            QueryException unavailable = new QueryException(Reason.UNAVAILABLE, "cannot start a process for the query");
            unavailable.initCause(failure);
            throw unavailable;
        }
    }

    /** Takes back one that has answered in full. */
    synchronized void keep(Child child) {
        if (!timer.isShutdown()) {
            idle.put(child, timer.schedule(() -> endIfIdle(child), idleTime.toMillis(), TimeUnit.MILLISECONDS));
        }
    }

    void end(Child child) {
        child.end();
        synchronized (this) {
            all.remove(child);
        }
    }

    boolean isClosed() {
        return timer.isShutdown();
    }

    static QueryException closed() {
        return new QueryException(Reason.UNAVAILABLE, "the server is stopping");
    }

    @Override
    public void close() {
        List<Child> left;
        synchronized (this) {
            timer.shutdownNow();
            idle.clear();
            left = List.copyOf(all);
        }
        left.forEach(this::end);
    }

    private synchronized void endIfIdle(Child child) {
        if (idle.remove(child) != null) {
            end(child);
        }
    }
}
