package dev.sq.workers;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CountDownLatch;

/** A request to stop, made once and seen by any number of threads. */
public final class CancellationToken {
    private final CountDownLatch cancelled = new CountDownLatch(1);
    private final Set<Callback> callbacks = new LinkedHashSet<>();

    /** Undoes {@link #onCancel}. */
    public interface Registration extends AutoCloseable {
        @Override
        void close();
    }

    /** Creates a token that is not cancelled. */
    public CancellationToken() {}

    /**
     * Returns a token that is cancelled when this one is, and can also be cancelled alone. This token holds on to the
     * child until one of them is cancelled.
     */
    public CancellationToken child() {
        CancellationToken child = new CancellationToken();
        Registration link = onCancel(child::cancel);
        child.onCancel(link::close);
        return child;
    }

    /**
     * Cancels this token and its children, and runs their callbacks on this thread. If callbacks throw, the rest still
     * run and the first exception is thrown afterwards.
     */
    public void cancel() {
        List<Callback> due;
        synchronized (callbacks) {
            cancelled.countDown();
            due = List.copyOf(callbacks);
            callbacks.clear();
        }
        RuntimeException first = null;
        for (Callback callback : due) {
            try {
                callback.action.run();
            } catch (RuntimeException e) {
                first = first == null ? e : first;
            }
        }
        if (first != null) {
            throw first;
        }
    }

    public boolean isCancelled() {
        return cancelled.getCount() == 0;
    }

    /** Throws {@link CancellationException} if this token is cancelled. */
    public void throwIfCancelled() {
        if (isCancelled()) {
            throw new CancellationException("cancelled");
        }
    }

    /** Waits until this token is cancelled. */
    public void await() throws InterruptedException {
        cancelled.await();
    }

    /** Waits at most {@code timeout}, and returns whether this token is cancelled. */
    public boolean await(Duration timeout) throws InterruptedException {
        return cancelled.await(NANOSECONDS.convert(timeout), NANOSECONDS);
    }

    /** Runs {@code action} once when this token is cancelled, or now if it already is. It should not block. */
    public Registration onCancel(Runnable action) {
        Callback callback = new Callback(requireNonNull(action));
        synchronized (callbacks) {
            if (!isCancelled()) {
                callbacks.add(callback);
                return callback;
            }
        }
        action.run();
        return callback;
    }

    private final class Callback implements Registration {
        private final Runnable action;

        Callback(Runnable action) {
            this.action = action;
        }

        @Override
        public void close() {
            synchronized (callbacks) {
                callbacks.remove(this);
            }
        }
    }
}
