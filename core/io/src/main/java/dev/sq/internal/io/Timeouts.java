package dev.sq.internal.io;

import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.SequencedSet;

/**
 * Many time-outs of one length, on one timer. They fall due in the order in which they began, so starting and cancelling
 * one takes constant time. Only the event loop may use it.
 */
public final class Timeouts {
    private final EventLoop loop;
    private final Clock clock;
    private final long lengthMillis;
    private final SequencedSet<Timeout> pending = new LinkedHashSet<>();
    private boolean isTimerSet;

    public Timeouts(EventLoop loop, Clock clock, Duration length) {
        this.loop = loop;
        this.clock = clock;
        lengthMillis = length.toMillis();
    }

    /** Runs {@code onExpiry} when the time is up, unless it is cancelled first. */
    public EventLoop.Timer start(Runnable onExpiry) {
        Timeout timeout = new Timeout(clock.monotonicMillis() + lengthMillis, onExpiry);
        pending.add(timeout);
        if (!isTimerSet) {
            setTimer();
        }
        return timeout;
    }

    private void setTimer() {
        isTimerSet = !pending.isEmpty();
        if (isTimerSet) {
            long leftMillis = pending.getFirst().dueMillis - clock.monotonicMillis();
            loop.schedule(Duration.ofMillis(Math.max(1, leftMillis)), this::expire);
        }
    }

    private void expire() {
        long now = clock.monotonicMillis();
        while (!pending.isEmpty() && pending.getFirst().dueMillis <= now) {
            pending.removeFirst().onExpiry.run();
        }
        setTimer();
    }

    private final class Timeout implements EventLoop.Timer {
        private final long dueMillis;
        private final Runnable onExpiry;

        Timeout(long dueMillis, Runnable onExpiry) {
            this.dueMillis = dueMillis;
            this.onExpiry = onExpiry;
        }

        @Override
        public void cancel() {
            pending.remove(this);
        }
    }
}
