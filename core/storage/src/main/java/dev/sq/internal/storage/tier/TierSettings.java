package dev.sq.internal.storage.tier;

import dev.sq.internal.io.ObjectStore;
import java.time.Duration;

/**
 * How a node uses its object store.
 *
 * @param localRetention how long after it was closed a shipped segment stays on the local disk
 * @param cacheBytes the most disk space for blocks read back from the store
 * @param tasksAtOnce how many partitions may ship at a time. Each holds its largest batch twice.
 */
public record TierSettings(ObjectStore store, Duration localRetention, long cacheBytes, int tasksAtOnce) {
    public static final int MOST_TASKS = 4;

    public TierSettings(ObjectStore store, Duration localRetention, long cacheBytes) {
        this(store, localRetention, cacheBytes, MOST_TASKS);
    }
}
