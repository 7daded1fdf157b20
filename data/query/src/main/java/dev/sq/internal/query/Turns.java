package dev.sq.internal.query;

import dev.sq.internal.query.QueryException.Reason;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;

/** Lets a few queries run and a few more wait, in the order that they came. */
final class Turns {
    /** Any thread may end it, more than once. */
    interface Turn extends AutoCloseable {
        @Override
        void close();
    }

    private final QueryLimits limits;
    private final Semaphore admitted;
    private final Semaphore running;

    Turns(QueryLimits limits) {
        this.limits = limits;
        admitted = new Semaphore(limits.concurrency() + limits.waiting());
        running = new Semaphore(limits.concurrency(), true);
    }

    Turn await() throws QueryException, InterruptedException {
        if (!admitted.tryAcquire()) {
            throw busy();
        }
        boolean runs = false;
        try {
            runs = running.tryAcquire(limits.timeout().toNanos(), TimeUnit.NANOSECONDS);
        } finally {
            if (!runs) {
                admitted.release();
            }
        }
        if (!runs) {
            throw busy();
        }
        AtomicBoolean ended = new AtomicBoolean();
        return () -> {
            if (!ended.getAndSet(true)) {
                running.release();
                admitted.release();
            }
        };
    }

    private static QueryException busy() {
        return new QueryException(Reason.BUSY, "too many queries are running; try again later");
    }
}
