package dev.sq.internal.cluster.control;

import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.io.Promise;
import dev.sq.internal.wire.LeaseState;
import dev.sq.internal.wire.MetadataCommand;
import java.util.HashMap;
import java.util.Map;

/**
 * Ends leases that have not been renewed. A lease's time runs from when this node first saw its latest renewal, which is
 * never before that was sent, so no two clocks need to agree.
 */
final class LeaseExpiry {
    private static final int MOST_PER_TICK = 64;

    private final NodeContext node;
    private final Map<LeaseState, Long> seenMillis = new HashMap<>();
    private Promise<?> expiring = Promise.done();

    LeaseExpiry(NodeContext node) {
        this.node = node;
        node.metadata().view().onChange(metadata -> {
            seenMillis
                    .keySet()
                    .removeIf(lease -> !lease.equals(metadata.leases().get(lease.getId())));
            metadata.leases().values().forEach(lease -> seenMillis.putIfAbsent(lease, node.now()));
        });
    }

    void expireDue() {
        if (expiring.isDone()) {
            expiring = Promise.all(node.metadata().current().leases().values().stream()
                    .filter(lease -> node.now() - seenMillis.getOrDefault(lease, node.now()) > lease.getTtlMs())
                    .limit(MOST_PER_TICK)
                    .map(lease ->
                            node.metadata().propose(MetadataCommand.newBuilder().setExpireLease(lease)))
                    .toList());
        }
    }
}
