package dev.sq.internal.kafka.data;

import java.util.concurrent.BlockingDeque;
import java.util.concurrent.LinkedBlockingDeque;

/**
 * A few large arrays that are used again and again. A new one has to be zeroed and is cold in the processor's cache.
 * One that is not given back is simply garbage. Thread-safe.
 */
final class SpareArrays {
    /** Clients ask for 1 MiB of a partition by default, and a batch may come out a little larger than its records. */
    private static final int BYTES = 1024 * 1024 + 32 * 1024;

    private final BlockingDeque<byte[]> spare;

    SpareArrays(long mostBytesKept) {
        spare = new LinkedBlockingDeque<>(Math.clamp(mostBytesKept / BYTES, 1, 16));
    }

    /** An array of at least this size, with any content. */
    byte[] take(int size) {
        if (size > BYTES || size < BYTES / 2) {
            return new byte[size];
        }
        byte[] used = spare.pollFirst();
        return used != null ? used : new byte[BYTES];
    }

    void giveBack(byte[] array) {
        if (array.length == BYTES) {
            var _ = spare.offerFirst(array);
        }
    }
}
