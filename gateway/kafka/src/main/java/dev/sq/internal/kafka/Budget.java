package dev.sq.internal.kafka;

import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongPredicate;

/** Memory that all connections share. Thread-safe. */
final class Budget {
    private final long limitBytes;
    private final AtomicLong usedBytes = new AtomicLong();

    Budget(long limitBytes) {
        this.limitBytes = limitBytes;
    }

    /** Takes the bytes if they fit, or if nothing else is taken. */
    boolean tryTake(long bytes) {
        LongPredicate fits = used -> used == 0 || used + bytes <= limitBytes;
        return fits.test(usedBytes.getAndUpdate(used -> fits.test(used) ? used + bytes : used));
    }

    /** Takes the bytes only if half of the whole stays free. */
    boolean tryTakeSpare(long bytes) {
        LongPredicate fits = used -> used + bytes <= limitBytes / 2;
        return fits.test(usedBytes.getAndUpdate(used -> fits.test(used) ? used + bytes : used));
    }

    /** Counts bytes that are in use whether they fit or not. */
    void take(long bytes) {
        usedBytes.addAndGet(bytes);
    }

    void release(long bytes) {
        usedBytes.addAndGet(-bytes);
    }

    long freeBytes() {
        return limitBytes - usedBytes.get();
    }
}
