package dev.sq.internal.http;

import java.time.Duration;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/** Bounds how many calls of one kind are answered at once. */
final class Slots {
    interface Slot extends AutoCloseable {
        @Override
        void close();
    }

    private final Semaphore free;
    private final Duration patience;
    private final String refusal;

    Slots(int count, String what, Duration patience) {
        this.free = new Semaphore(count, true);
        this.patience = patience;
        this.refusal = "this node takes " + count + " " + what + " at once; try again later";
    }

    Slot take() throws InterruptedException {
        if (!free.tryAcquire(patience.toMillis(), TimeUnit.MILLISECONDS)) {
            throw new Refusal(429, refusal);
        }
        return free::release;
    }
}
