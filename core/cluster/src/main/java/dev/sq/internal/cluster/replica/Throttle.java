package dev.sq.internal.cluster.replica;

import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import java.time.Duration;

/** Spreads work over time, so that it averages no more than a rate. */
final class Throttle {
    private final NodeContext node;
    private final double bytesPerMilli;
    private double freeAtMillis;

    Throttle(NodeContext node, long bytesPerSecond) {
        this.node = node;
        bytesPerMilli = bytesPerSecond / 1000.0;
    }

    /** Counts bytes that have been moved, and waits until the rate allows more. */
    Promise<Done> spend(long bytes) {
        freeAtMillis = Math.max(freeAtMillis, (double) node.now()) + bytes / bytesPerMilli;
        long waitMillis = (long) freeAtMillis - node.now();
        return waitMillis <= 0 ? Promise.done() : node.io().loop().sleep(Duration.ofMillis(waitMillis));
    }
}
