package dev.sq.internal.http;

import dev.sq.internal.access.Caller;
import java.time.Duration;
import java.util.Collections;
import java.util.Map;
import java.util.WeakHashMap;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/** Bounds how many calls of one kind are answered at once. A token that is no admin's gets a share, so that others find room. */
final class Slots {
    interface Slot extends AutoCloseable {
        @Override
        void close();
    }

    private final int count;
    private final int forToken;
    private final String what;
    private final Duration patience;
    private final Semaphore free;
    private final Map<Caller, Semaphore> shares = Collections.synchronizedMap(new WeakHashMap<>());

    /** A token's share is half. */
    Slots(int count, String what, Duration patience) {
        this(count, Math.ceilDiv(count, 2), what, patience);
    }

    /** A caller's calls beyond its share wait apart, and so stand behind those of other callers. */
    Slots(int count, int forToken, String what, Duration patience) {
        this.forToken = forToken;
        this.count = count;
        this.what = what;
        this.patience = patience;
        this.free = new Semaphore(count, true);
    }

    /** The same route, whose calls each take a slot. */
    Route around(Route route) {
        return new Route(route.method(), route.path(), route.right(), call -> {
            try (Slot _ = take(call.caller())) {
                route.handler().answer(call);
            }
        });
    }

    Slot take(Caller caller) throws InterruptedException {
        long deadlineNanos = System.nanoTime() + patience.toNanos();
        int most = caller.isAdmin() ? count : forToken;
        Semaphore share = shares.computeIfAbsent(caller, _ -> new Semaphore(most, true));
        acquire(share, deadlineNanos, most + " " + what + (caller.isAdmin() ? "" : " of one token"));
        try {
            acquire(free, deadlineNanos, count + " " + what);
        } catch (Refusal | InterruptedException failure) {
            share.release();
            throw failure;
        }
        return () -> {
            free.release();
            share.release();
        };
    }

    private static void acquire(Semaphore room, long deadlineNanos, String limit) throws InterruptedException {
        if (!room.tryAcquire(deadlineNanos - System.nanoTime(), TimeUnit.NANOSECONDS)) {
            throw new Refusal(429, "this node takes " + limit + " at once; try again later");
        }
    }
}
