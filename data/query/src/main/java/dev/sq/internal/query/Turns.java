package dev.sq.internal.query;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.query.QueryException.Reason;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicBoolean;

/** Lets a few queries run and a few more wait, in the order that they came, and bounds the heap that their rows take. */
final class Turns {
    /** Past its time limit, a query has this long to tell its receiver. */
    private static final Duration GRACE = Duration.ofSeconds(2);

    /** As a tree, a row of this size takes under a MiB. */
    private static final int NARROW_ROW_BYTES = 32 << 10;

    /** What the widest row can take as bytes, as a tree and as the text that is made of it. */
    private static final long WIDE_ROW_HEAP_BYTES = 32L << 20;

    interface Work<T> {
        T run(Turn turn) throws QueryException, IOException, InterruptedException;
    }

    /** One query's right to run. Any thread may close it, more than once. */
    final class Turn implements AutoCloseable {
        private final long deadlineNanos = System.nanoTime() + limits.timeout().toNanos();
        private final AtomicBoolean isClosed = new AtomicBoolean();
        private boolean isWide;

        /** A query that has lost its turn must stop, even if its interrupt was swallowed. */
        boolean isClosed() {
            return isClosed.get();
        }

        long nanosLeft() throws QueryException {
            long nanos = deadlineNanos - System.nanoTime();
            if (nanos <= 0) {
                throw limits.tooSlow();
            } else if (isClosed()) {
                throw QueryException.cancelled();
            }
            return nanos;
        }

        /** Comes before this many bytes of one row are read. Only a few queries at a time may have wide rows. */
        void makeRoomFor(long rowBytes) throws QueryException, InterruptedException {
            if (rowBytes > limits.maxRowBytes()) {
                throw rowBytes > QueryLimits.MAX_ROW_BYTES ? QueryLimits.rowTooLarge() : limits.rowTooLargeForHeap();
            } else if (rowBytes > NARROW_ROW_BYTES && !isWide) {
                isWide = wide.tryAcquire(nanosLeft(), TimeUnit.NANOSECONDS);
                if (!isWide) {
                    throw new QueryException(Reason.BUSY, "other queries with large rows are running; try again later");
                }
            }
        }

        @Override
        public void close() {
            if (!isClosed.getAndSet(true)) {
                running.release();
                admitted.release();
            }
        }
    }

    private final QueryLimits limits;
    private final Semaphore admitted;
    private final Semaphore running;
    private final Semaphore wide;

    Turns(QueryLimits limits) {
        this.limits = limits;
        admitted = new Semaphore(limits.concurrency() + limits.waiting());
        running = new Semaphore(limits.concurrency(), true);
        wide = new Semaphore(Math.clamp(limits.resultBytes() / WIDE_ROW_HEAP_BYTES, 1, limits.concurrency()), true);
    }

    /**
     * Waits for a turn, and then for the work, to which it passes an interrupt on. The work gets a platform thread: a virtual
     * one would keep its carrier while it reads a pipe or converts rows, and a few queries would stall all others in the process.
     */
    <T> T run(Work<T> work) throws QueryException, IOException, InterruptedException {
        try (Turn turn = await()) {
            FutureTask<T> task = new FutureTask<>(() -> work.run(turn));
            CompletableFuture<Boolean> ended = new CompletableFuture<>();
            Thread thread = Thread.ofPlatform().daemon().name("query").start(() -> {
                task.run();
                if (turn.isWide) {
                    wide.release();
                }
                ended.complete(true);
            });
            try {
                return task.get(limits.timeout().plus(GRACE).toNanos(), TimeUnit.NANOSECONDS);
            } catch (TimeoutException _) {
                // A receiver that takes nothing would otherwise hold its row for as long as it likes.
                throw limits.tooSlow();
            } catch (ExecutionException failed) {
                switch (requireNonNull(failed.getCause())) {
                    case QueryException cause -> throw cause;
                    case IOException cause -> throw cause;
                    case InterruptedException cause -> throw cause;
                    case RuntimeException cause -> throw cause;
                    case Error cause -> throw cause;
                    default -> throw new IllegalStateException(failed);
                }
            } finally {
                thread.interrupt();
                turn.close();
                // The caller is about to use the receiver again.
                ended.join();
            }
        }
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
        return new Turn();
    }

    private static QueryException busy() {
        return new QueryException(Reason.BUSY, "too many queries are running; try again later");
    }
}
