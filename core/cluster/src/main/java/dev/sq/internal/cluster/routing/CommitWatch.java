package dev.sq.internal.cluster.routing;

import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.LongFunction;

/** Tells a node's subscribers when a partition's commit offset moves, with one standing call to the leader for them all. */
final class CommitWatch {
    private final Set<Partitions.Watcher> watchers = new LinkedHashSet<>();
    private long knownOffset = -1;

    /** Starts to wait. {@code onEnd} runs when there is nobody left to tell. */
    void run(LongFunction<Promise<Long>> awaitBeyond, Runnable onEnd) {
        Promise<Done> ended = Promise.repeat(() -> watchers.isEmpty()
                ? Promise.of(false)
                : awaitBeyond.apply(knownOffset).map(offset -> {
                    if (offset > knownOffset) {
                        knownOffset = offset;
                        List.copyOf(watchers).forEach(watcher -> watcher.committed(offset));
                    }
                    return true;
                }));
        ended.whenDone(onEnd);
        ended.onResult(_ -> {}, this::fail);
    }

    void fail(Exception cause) {
        List<Partitions.Watcher> told = List.copyOf(watchers);
        watchers.clear();
        told.forEach(watcher -> watcher.failed(cause));
    }

    void add(Partitions.Watcher watcher) {
        watchers.add(watcher);
        if (knownOffset >= 0) {
            watcher.committed(knownOffset);
        }
    }

    void remove(Partitions.Watcher watcher) {
        watchers.remove(watcher);
    }
}
