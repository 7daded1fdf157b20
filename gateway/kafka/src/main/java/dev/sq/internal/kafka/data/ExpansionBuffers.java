package dev.sq.internal.kafka.data;

import dev.sq.internal.record.Decompressor;
import java.util.Deque;
import java.util.concurrent.ConcurrentLinkedDeque;

/**
 * The arrays in which batches were last decompressed, since a new one has to be zeroed and is cold in the processor's cache.
 * There are no more of them than were once in use at the same time. Thread-safe.
 */
public final class ExpansionBuffers {
    private static final int MAX_KEPT_BYTES = 2 * 1024 * 1024;

    private final Deque<byte[]> spare = new ConcurrentLinkedDeque<>();

    Decompressor take(int maxBytes) {
        byte[] memory = spare.pollFirst();
        return memory == null ? new Decompressor(maxBytes) : new Decompressor(maxBytes, memory);
    }

    void giveBack(Decompressor decompressor) {
        if (decompressor.memory().length <= MAX_KEPT_BYTES) {
            spare.addFirst(decompressor.memory());
        }
    }
}
