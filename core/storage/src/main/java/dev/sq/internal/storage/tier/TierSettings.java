package dev.sq.internal.storage.tier;

import dev.sq.internal.io.ObjectStore;
import java.time.Duration;

/**
 * How a node uses its object store.
 *
 * @param localRetention how long after it was closed a shipped segment stays on the local disk
 * @param cacheBytes the most disk space for blocks read back from the store
 * @param tasksAtOnce how many partitions may ship at a time. Each holds its largest batch twice.
 * @param readsAtOnce how many frames may be read back at a time. Each may be the largest batch, and is held twice.
 */
public record TierSettings(
        ObjectStore store, Duration localRetention, long cacheBytes, int tasksAtOnce, int readsAtOnce) {
    public static final int MOST_TASKS = 4;
    public static final int MOST_READS = 64;

    public TierSettings(ObjectStore store, Duration localRetention, long cacheBytes) {
        this(store, localRetention, cacheBytes, MOST_TASKS, MOST_READS);
    }
}
