package dev.sq.internal.pipeline;

import dev.sq.internal.client.ByteBudget;
import dev.sq.internal.client.HeapShares;
import dev.sq.internal.protocol.Protocol;
import java.time.Duration;
import java.util.concurrent.Semaphore;

/**
 * What the lanes of one worker share, so that together they fit its heap, which may be a broker's.
 *
 * @param lanes a lane that waits holds no message, but only a stack, a subscription and its journal's last entry
 * @param messages reserved before anything is read, and held until the output has been delivered
 * @param patience how long a lane waits for memory before it counts as held up
 */
record Capacity(Semaphore lanes, ByteBudget messages, Duration patience) {
    private static final long HEAP_BYTES_PER_LANE = 512 * 1024;
    private static final int MAX_LANES = 4096;

    /** The objects of a full batch, and its addresses. */
    private static final long BATCH_OVERHEAD_BYTES = 2 * 1024 * 1024;

    static Capacity of(HeapShares shares) {
        return new Capacity(
                new Semaphore(Math.clamp(shares.heapBytes() / HEAP_BYTES_PER_LANE, 16, MAX_LANES)),
                new ByteBudget("pipelines", shares.pipelineBytes()),
                Duration.ofSeconds(10));
    }

    /** The most that one message may have, and that a script may make of one. */
    long largestMessageBytes() {
        return messages.capacityBytes() / 4;
    }

    /** A reader holds one piece while the next arrives, and the message in hand is a copy. */
    static long bytesToRead(int maxMessageBytes) {
        return 3L * Math.max(Protocol.LARGE_PIECE_BYTES, maxMessageBytes);
    }

    /** Output is in memory as messages, again as the journal's pieces, and twice more while it is compressed. */
    static long bytesToWrite(long outputBytes) {
        return 2 * outputBytes
                + 2 * Math.min(outputBytes, CompressedRequests.MAX_BYTES)
                + Math.min(BATCH_OVERHEAD_BYTES, 16 * outputBytes);
    }
}
