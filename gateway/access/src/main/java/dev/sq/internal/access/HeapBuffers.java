package dev.sq.internal.access;

import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Iterator;

/** Keeps the buffers that were used last. Thread-safe. */
final class HeapBuffers implements ScratchBuffers {
    private static final int MOST_KEPT = 16;

    private final long mostBytesKept;
    private final Deque<ByteBuffer> kept = new ArrayDeque<>();
    private long keptBytes;

    HeapBuffers(long mostBytesKept) {
        this.mostBytesKept = mostBytesKept;
    }

    @Override
    public ByteBuffer take(int bytes) {
        synchronized (this) {
            for (Iterator<ByteBuffer> buffers = kept.iterator(); buffers.hasNext(); ) {
                ByteBuffer buffer = buffers.next();
                if (buffer.capacity() == bytes) {
                    buffers.remove();
                    keptBytes -= bytes;
                    return buffer.clear();
                }
            }
        }
        return ByteBuffer.allocate(bytes);
    }

    @Override
    public synchronized void giveBack(ByteBuffer buffer) {
        kept.addFirst(buffer);
        keptBytes += buffer.capacity();
        while (keptBytes > mostBytesKept || kept.size() > MOST_KEPT) {
            keptBytes -= kept.removeLast().capacity();
        }
    }
}
