package dev.sq.internal.transport;

import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.Executor;

/**
 * Keeps the writes to one stream in order, and the large ones off the event loop. A write copies its message into the
 * connection's buffers, so its cost grows with its size.
 */
final class StreamWriter {
    /** Copying less than this costs less than waking another thread. */
    static final int LEAST_HANDED_OVER_BYTES = 32 * 1024;

    private final Executor threads;

    /** The first is running, or about to. */
    private final Queue<Runnable> writes = new ArrayDeque<>();

    StreamWriter(Executor threads) {
        this.threads = threads;
    }

    /** Only the event loop calls this. The write must not block. */
    void write(int sizeBytes, Runnable write) {
        boolean isLarge = sizeBytes >= LEAST_HANDED_OVER_BYTES;
        synchronized (writes) {
            if (!writes.isEmpty()) {
                writes.add(write);
                return;
            }
            if (isLarge) {
                writes.add(write);
            }
        }
        if (isLarge) {
            threads.execute(() -> drain(write));
        } else {
            write.run();
        }
    }

    private void drain(Runnable first) {
        for (Runnable next = first; next != null; ) {
            next.run();
            synchronized (writes) {
                writes.remove();
                next = writes.peek();
            }
        }
    }
}
