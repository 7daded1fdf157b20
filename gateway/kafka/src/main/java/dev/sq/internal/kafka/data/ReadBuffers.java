package dev.sq.internal.kafka.data;

import dev.sq.internal.access.ScratchBuffers;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;

/**
 * A few buffers off the heap, into which the log reads and from which a socket writes. That spares a large fetch two copies
 * and an array. They are made on demand and kept. A read that finds none free uses the heap. Thread-safe.
 */
final class ReadBuffers implements ScratchBuffers {
    /** What clients ask of a partition by default. */
    private static final int BYTES = 1024 * 1024;

    private static final int MAX_BUFFERS = 64;
    private static final ByteBuffer NONE = ByteBuffer.allocate(0);

    private final Deque<ByteBuffer> free = new ArrayDeque<>();
    private int unmade;

    ReadBuffers(long capacityBytes) {
        unmade = Math.clamp(capacityBytes / BYTES, 0, MAX_BUFFERS);
    }

    @Override
    public synchronized ByteBuffer take(int bytes) {
        if (bytes > BYTES || bytes < BYTES / 4) {
            return NONE;
        }
        if (free.isEmpty() && unmade > 0) {
            unmade--;
            try {
                free.push(ByteBuffer.allocateDirect(BYTES));
            } catch (OutOfMemoryError networkBuffersHaveItAll) {
                unmade = 0;
            }
        }
        return free.isEmpty() ? NONE : free.pop().clear();
    }

    @Override
    public synchronized void giveBack(ByteBuffer buffer) {
        free.push(buffer);
    }
}
