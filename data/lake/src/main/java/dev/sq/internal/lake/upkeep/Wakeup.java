package dev.sq.internal.lake.upkeep;

import dev.sq.workers.CancellationToken;
import java.time.Duration;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/** Lets one thread sleep until there may be work. A call that comes while it is awake ends its next sleep. */
public final class Wakeup {
    private final Semaphore calls = new Semaphore(0);

    public void wake() {
        calls.release();
    }

    /** Returns whether it was woken, or cancelled, before the time was up. */
    public boolean await(Duration longest, CancellationToken token) throws InterruptedException {
        try (CancellationToken.Registration _ = token.onCancel(this::wake)) {
            boolean isWoken = calls.tryAcquire(longest.toNanos(), TimeUnit.NANOSECONDS);
            calls.drainPermits();
            return isWoken;
        }
    }
}
