package dev.sq.leader;

import java.time.Duration;

/** One unbroken time as leader. */
public final class Term {
    private final long token;
    private volatile long endsNanos;
    private volatile boolean ended;

    Term(long token, long endsNanos) {
        this.token = token;
        this.endsNanos = endsNanos;
    }

    /**
     * The fencing token, which is greater than that of every earlier term. A process can be paused between any check and
     * its next write, so only a resource that refuses smaller tokens is safe from a former leader.
     */
    public long token() {
        return token;
    }

    /** Asks the monotonic clock, so it is right even just after the process was paused. */
    public boolean isCurrent() {
        return remaining().isPositive();
    }

    /** How long it lasts if it is not renewed. The lease itself lasts a fifth of its time to live longer. */
    public Duration remaining() {
        long nanos = endsNanos - System.nanoTime();
        if (nanos <= 0) {
            end();
        }
        return Duration.ofNanos(ended ? 0 : nanos);
    }

    /** A term that has run out stays ended. */
    void extendTo(long nanos) {
        if (isCurrent()) {
            endsNanos = nanos;
        }
    }

    void end() {
        ended = true;
    }
}
