package dev.sq.internal.storage.log;

import java.time.Duration;

/**
 * Which idempotent producers a partition remembers. Its whole table is stored with every segment, so the many are kept
 * only for as long as a client retries, and a few for a day.
 *
 * @param leastCount this many of the most recent are kept for a day, whatever memory they take
 * @param retryWindow any other is kept for this long after its last write, as far as memory allows
 * @param partitionBytes the memory for one partition's table, which also bounds its file
 * @param nodeBytes the memory for all the tables that hold more than {@code leastCount}
 */
public record ProducerLimits(int leastCount, Duration retryWindow, long partitionBytes, long nodeBytes) {
    public static final ProducerLimits DEFAULT =
            new ProducerLimits(1024, Duration.ofMinutes(15), 4 * 1024 * 1024, 16 * 1024 * 1024);

    public ProducerLimits {
        if (leastCount < 1) {
            throw new IllegalArgumentException("a partition must remember at least one producer");
        }
    }

    public ProducerLimits withNodeBytes(long bytes) {
        return new ProducerLimits(leastCount, retryWindow, partitionBytes, bytes);
    }
}
