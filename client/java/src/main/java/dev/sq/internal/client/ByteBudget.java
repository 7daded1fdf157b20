package dev.sq.internal.client;

import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;

/**
 * A number of bytes that threads reserve before they allocate. Thread-safe.
 *
 * <p>Requests are granted in the order in which they came, so small ones cannot starve a large one. A thread must not
 * wait for a reservation while it holds another of the same budget, as two such threads could wait for each other.
 */
public final class ByteBudget {
    /** A request for more than the whole budget, which no wait would satisfy. */
    public static final class TooLarge extends RuntimeException {
        private static final long serialVersionUID = 1;

        private TooLarge(String message) {
            super(message);
        }
    }

    private final String name;
    private final long capacityBytes;
    private final Deque<Request> waiting = new ArrayDeque<>();
    private volatile long usedBytes;
    private volatile boolean waitedFor;

    /** The name says what the bytes are for, such as "the lake". */
    public ByteBudget(String name, long capacityBytes) {
        this.name = name;
        this.capacityBytes = notNegative(capacityBytes);
    }

    public long capacityBytes() {
        return capacityBytes;
    }

    public long usedBytes() {
        return usedBytes;
    }

    /** Whether a request of this size could ever be granted. */
    public boolean canFit(long bytes) {
        return bytes <= capacityBytes;
    }

    /** Whether a request is waiting, so that those who hold bytes should finish and give them back. */
    public boolean isWaitedFor() {
        return waitedFor;
    }

    /** Waits for the bytes. Throws {@link TooLarge} if they can never fit. */
    public Reservation reserve(long bytes) throws InterruptedException {
        return await(request(bytes), Long.MAX_VALUE).orElseThrow();
    }

    /** Waits for the bytes, but no longer than {@code patience}. Throws {@link TooLarge} if they can never fit. */
    public Optional<Reservation> tryReserve(long bytes, Duration patience) throws InterruptedException {
        return await(request(bytes), patience.toNanos());
    }

    /** Takes the bytes if they are free now and nobody is waiting. */
    public Optional<Reservation> tryReserve(long bytes) {
        return take(notNegative(bytes)) ? Optional.of(new Reservation(bytes)) : Optional.empty();
    }

    /**
     * Joins the queue without blocking. The future completes on the thread that frees the bytes, and cancelling it
     * leaves the queue. Throws {@link TooLarge} if the bytes can never fit.
     */
    public CompletableFuture<Reservation> request(long bytes) {
        if (!canFit(notNegative(bytes))) {
            throw new TooLarge("this needs " + bytes + " bytes of memory, and the heap's share for " + name + " is "
                    + capacityBytes + "; give the process a larger heap");
        }
        Request request = new Request(bytes);
        synchronized (this) {
            if (take(bytes)) {
                return CompletableFuture.completedFuture(new Reservation(bytes));
            }
            waiting.add(request);
            waitedFor = true;
        }
        return request;
    }

    private static Optional<Reservation> await(CompletableFuture<Reservation> request, long nanos)
            throws InterruptedException {
        try {
            return Optional.of(request.get(nanos, TimeUnit.NANOSECONDS));
        } catch (TimeoutException late) {
            return request.cancel(false) ? Optional.empty() : Optional.of(request.join());
        } catch (InterruptedException interrupted) {
            if (!request.cancel(false)) {
                request.join().close();
            }
            throw interrupted;
        } catch (ExecutionException impossible) {
            throw new IllegalStateException(impossible);
        }
    }

    private synchronized boolean take(long bytes) {
        if (bytes > 0 && (waitedFor || bytes > capacityBytes - usedBytes)) {
            return false;
        }
        usedBytes += bytes;
        return true;
    }

    /** Those who wait are told outside the lock, since what they do next may use the budget. */
    private void giveBack(long bytes) {
        List<Request> granted = new ArrayList<>();
        synchronized (this) {
            usedBytes -= bytes;
            while (!waiting.isEmpty() && waiting.element().bytes <= capacityBytes - usedBytes) {
                usedBytes += waiting.element().bytes;
                granted.add(waiting.remove());
            }
            waitedFor = !waiting.isEmpty();
        }
        for (Request request : granted) {
            Reservation reservation = new Reservation(request.bytes);
            if (!request.complete(reservation)) {
                reservation.close();
            }
        }
    }

    private final class Request extends CompletableFuture<Reservation> {
        final long bytes;

        Request(long bytes) {
            this.bytes = bytes;
        }

        @Override
        public boolean cancel(boolean mayInterrupt) {
            boolean cancelled = super.cancel(mayInterrupt);
            synchronized (ByteBudget.this) {
                waiting.removeIf(Request::isCancelled);
            }
            giveBack(0);
            return cancelled;
        }
    }

    private static long notNegative(long bytes) {
        if (bytes < 0) {
            throw new IllegalArgumentException(bytes + " bytes is less than none");
        }
        return bytes;
    }

    /** Bytes that are held until it is closed. Closing it again does nothing. Thread-safe. */
    public final class Reservation implements AutoCloseable {
        private long bytes;
        private boolean closed;

        private Reservation(long bytes) {
            this.bytes = bytes;
        }

        public synchronized long bytes() {
            return bytes;
        }

        /** Takes more if it is free now and nobody is waiting. */
        public synchronized boolean tryGrow(long moreBytes) {
            if (closed || !take(notNegative(moreBytes))) {
                return false;
            }
            bytes += moreBytes;
            return true;
        }

        /** Gives back whatever it holds beyond {@code keptBytes}. */
        public void shrinkTo(long keptBytes) {
            long spare;
            synchronized (this) {
                spare = Math.max(0, bytes - notNegative(keptBytes));
                bytes -= spare;
            }
            if (spare > 0) {
                giveBack(spare);
            }
        }

        @Override
        public void close() {
            synchronized (this) {
                closed = true;
            }
            shrinkTo(0);
        }
    }
}
