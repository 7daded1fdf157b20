package dev.sq.internal.access;

import java.nio.ByteBuffer;

/** Buffers that reads use again and again, since a new one has to be zeroed and is cold in the processor's cache. */
public interface ScratchBuffers {
    /** Returns a buffer for a read of this size, with any content, or an empty one. It is called on the event loop. */
    ByteBuffer take(int bytes);

    /** Any thread may call this. */
    void giveBack(ByteBuffer buffer);

    /** Buffers on the heap, of which at most so many bytes are kept while nobody uses them. */
    static ScratchBuffers onHeap(long mostBytesKept) {
        return new HeapBuffers(mostBytesKept);
    }
}
