package dev.sq.workers;

import static java.util.Objects.requireNonNull;

import java.util.concurrent.CancellationException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * A group of workers, each on its own virtual thread. The first one to fail cancels the rest.
 *
 * {@snippet :
 * try (Workers workers = Workers.withLimit(5).cancelOn(shutdown)) {
 *     for (Path file : files) {
 *         workers.add(token -> upload(file, token));
 *     }
 *     workers.await();
 * }
 * }
 */
public final class Workers implements AutoCloseable {
    private final int limit;
    private final CancellationToken token = new CancellationToken();
    private final ReentrantLock lock = new ReentrantLock();
    private final Condition changed = lock.newCondition();
    private int running;
    private int triggers;
    private @Nullable Throwable firstFailure;

    private Workers(int limit) {
        this.limit = limit;
        token.onCancel(() -> update(() -> {}));
    }

    /** Returns a group that runs any number of workers at once. */
    public static Workers unlimited() {
        return new Workers(Integer.MAX_VALUE);
    }

    /** Returns a group that runs at most {@code limit} workers at once. */
    public static Workers withLimit(int limit) {
        if (limit < 1) {
            throw new IllegalArgumentException("the limit must be at least 1, not " + limit);
        }
        return new Workers(limit);
    }

    /** Cancels this group when {@code outside} is cancelled. The group never cancels {@code outside}. */
    public Workers cancelOn(CancellationToken outside) {
        token.onCancel(outside.onCancel(token::cancel)::close);
        return this;
    }

    /**
     * Runs {@code trigger} and cancels this group when it ends. It does not count against the limit, and is itself
     * cancelled and interrupted once the workers are done.
     */
    public Workers cancelAfter(Worker trigger) {
        update(() -> triggers++);
        Worker cancelling = own -> {
            Worker.interruptible(trigger).run(own);
            token.cancel();
        };
        start(cancelling, () -> triggers--);
        return this;
    }

    /**
     * Starts {@code worker} with a child of the group's token, waiting first while the group is full.
     *
     * @return false, without starting it, if the group is cancelled or has ended
     */
    public boolean add(Worker worker) throws InterruptedException {
        requireNonNull(worker);
        lock.lockInterruptibly();
        try {
            while (running == limit && !token.isCancelled()) {
                changed.await();
            }
            return tryAdd(worker);
        } finally {
            lock.unlock();
        }
    }

    /** Like {@link #add}, but returns false at once if the group is full. */
    public boolean tryAdd(Worker worker) {
        requireNonNull(worker);
        lock.lock();
        try {
            if (running == limit || token.isCancelled()) {
                return false;
            }
            start(worker, () -> running--);
            running++;
            return true;
        } finally {
            lock.unlock();
        }
    }

    /** Asks every worker to stop, and refuses new ones. This is not a failure. */
    public void cancel() {
        try {
            token.cancel();
        } catch (RuntimeException callbackFailure) {
            record(callbackFailure);
        }
    }

    public boolean isCancelled() {
        return token.isCancelled();
    }

    /**
     * Waits until every worker has stopped, and ends the group.
     *
     * @throws ExecutionException with the first failure as its cause
     * @throws InterruptedException after cancelling the workers and waiting for them all the same
     */
    public void await() throws InterruptedException, ExecutionException {
        lock.lock();
        try {
            while (running > 0) {
                changed.await();
            }
        } finally {
            lock.unlock();
            close();
        }
        if (firstFailure != null) {
            throw new ExecutionException(firstFailure);
        }
    }

    /** Cancels the workers and waits until they have stopped. Only {@link #await} reports their failure. */
    @Override
    public void close() {
        cancel();
        lock.lock();
        try {
            while (running + triggers > 0) {
                changed.awaitUninterruptibly();
            }
        } finally {
            lock.unlock();
        }
    }

    private void start(Worker worker, Runnable countDown) {
        CancellationToken own = token.child();
        Thread.ofVirtual().name("worker").start(() -> {
            try (CancellationToken.Registration release = own::cancel) {
                run(worker, own);
            } catch (RuntimeException callbackFailure) {
                fail(callbackFailure);
            } finally {
                update(countDown);
            }
        });
    }

    private void run(Worker worker, CancellationToken own) {
        try {
            worker.run(own);
        } catch (InterruptedException | CancellationException stopped) {
            if (!own.isCancelled()) {
                fail(stopped);
            }
        } catch (Throwable failure) {
            fail(failure);
        }
    }

    private void fail(Throwable failure) {
        record(failure);
        cancel();
    }

    private void record(Throwable failure) {
        update(() -> firstFailure = firstFailure == null ? failure : firstFailure);
    }

    private void update(Runnable change) {
        lock.lock();
        try {
            change.run();
            changed.signalAll();
        } finally {
            lock.unlock();
        }
    }
}
