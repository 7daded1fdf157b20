package dev.sq.internal.access;

import java.time.Duration;
import java.util.concurrent.atomic.AtomicLong;

/** Holds requests to a rate. A second's worth may come at once. Thread-safe. */
final class Pace {
    private static final long SECOND_NANOS = Duration.ofSeconds(1).toNanos();

    private final long stepNanos;

    /** When the requests so far would have been through, had they come evenly. */
    private final AtomicLong busyUntilNanos;

    Pace(int perSecond, long nowNanos) {
        stepNanos = perSecond == Permit.UNLIMITED ? 0 : SECOND_NANOS / perSecond;
        busyUntilNanos = new AtomicLong(nowNanos);
    }

    /** Counts a request and returns 0, or else returns how many nanoseconds too early it is. */
    long take(long nowNanos) {
        while (stepNanos > 0) {
            long before = busyUntilNanos.get();
            long aheadNanos = Math.max(before - nowNanos, 0) + stepNanos;
            if (aheadNanos > SECOND_NANOS) {
                return aheadNanos - SECOND_NANOS;
            } else if (busyUntilNanos.compareAndSet(before, nowNanos + aheadNanos)) {
                break;
            }
        }
        return 0;
    }
}
