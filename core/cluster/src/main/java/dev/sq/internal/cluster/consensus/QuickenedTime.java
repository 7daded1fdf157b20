package dev.sq.internal.cluster.consensus;

import dev.sq.internal.io.Clock;
import dev.sq.internal.io.EventLoop;
import io.microraft.exception.RaftNodeFatalException;
import io.microraft.executor.RaftNodeExecutor;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.util.concurrent.TimeUnit;

/**
 * MicroRaft's executor and clock, running four times as fast as real time. Its timeouts are whole seconds, and failover
 * needs finer ones.
 */
final class QuickenedTime extends java.time.Clock implements RaftNodeExecutor {
    private static final int SPEED = 4;

    /** Makes the start look long after the last heartbeat, which MicroRaft dates 0. */
    private static final long ORIGIN_MILLIS = 1_000_000;

    private final EventLoop loop;
    private final Clock clock;

    QuickenedTime(EventLoop loop, Clock clock) {
        this.loop = loop;
        this.clock = clock;
    }

    static long seconds(Duration real) {
        return real.multipliedBy(SPEED).toSeconds();
    }

    @Override
    public void execute(Runnable task) {
        loop.execute(guarded(task));
    }

    @Override
    public void submit(Runnable task) {
        execute(task);
    }

    @Override
    public void schedule(Runnable task, long delay, TimeUnit unit) {
        loop.schedule(Duration.ofNanos(unit.toNanos(delay) / SPEED), guarded(task));
    }

    private static Runnable guarded(Runnable task) {
        return () -> {
            try {
                task.run();
            } catch (RaftNodeFatalException alreadyReported) {
                // The report listener has heard of it, and stops the node with the cause.
            }
        };
    }

    @Override
    public Instant instant() {
        return Instant.ofEpochMilli(ORIGIN_MILLIS + SPEED * clock.monotonicMillis());
    }

    @Override
    public ZoneId getZone() {
        return ZoneOffset.UTC;
    }

    @Override
    public java.time.Clock withZone(ZoneId zone) {
        return this;
    }
}
