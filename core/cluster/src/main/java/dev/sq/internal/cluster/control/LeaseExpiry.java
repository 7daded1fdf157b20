package dev.sq.internal.cluster.control;

import dev.sq.internal.cluster.consensus.LeaseClock;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.proto.MetadataCommand;
import dev.sq.internal.io.Promise;

/** Ends leases that have not been renewed. */
final class LeaseExpiry {
    private static final int MOST_PER_TICK = 64;

    private final NodeContext node;
    private final LeaseClock clock;
    private Promise<?> expiring = Promise.done();

    LeaseExpiry(NodeContext node, LeaseClock clock) {
        this.node = node;
        this.clock = clock;
    }

    void expireDue() {
        if (expiring.isDone()) {
            expiring = Promise.all(node.metadata().current().leases().values().stream()
                    .filter(clock::hasRunOut)
                    .limit(MOST_PER_TICK)
                    .map(lease ->
                            node.metadata().propose(MetadataCommand.newBuilder().setExpireLease(lease)))
                    .toList());
        }
    }
}
