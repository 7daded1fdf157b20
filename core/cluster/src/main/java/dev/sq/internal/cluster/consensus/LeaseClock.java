package dev.sq.internal.cluster.consensus;

import dev.sq.internal.cluster.proto.LeaseState;
import dev.sq.internal.cluster.state.ClusterMetadata;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;

/**
 * Knows which leases have run out. A lease's time runs from when this node first saw its latest renewal, which is never
 * before that was sent, so no two clocks need to agree.
 *
 * <p>A node that is alone renews in memory, so that it writes nothing while it is idle. That is safe because no other
 * node can end the lease, and because a node that restarts or joins gives every lease its whole time again.
 */
public final class LeaseClock {
    private final NodeContext node;
    private final Consensus consensus;
    private final Map<LeaseState, Long> seenMillis = new HashMap<>();
    /** Those that no other node has seen as they are now. A node that has left may still be asking to end the rest. */
    private final Set<LeaseState> seenOnlyHere = new HashSet<>();

    public LeaseClock(NodeContext node, Consensus consensus) {
        this.node = node;
        this.consensus = consensus;
        node.metadata().view().onChange(this::update);
    }

    private void update(ClusterMetadata metadata) {
        seenMillis.keySet().removeIf(lease -> !lease.equals(metadata.leases().get(lease.getId())));
        seenOnlyHere.retainAll(seenMillis.keySet());
        for (LeaseState lease : metadata.leases().values()) {
            if (seenMillis.putIfAbsent(lease, node.now()) == null) {
                seenOnlyHere.add(lease);
            }
        }
        if (!isAlone()) {
            seenOnlyHere.clear();
        }
    }

    public boolean hasRunOut(LeaseState lease) {
        return node.now() - seenMillis.getOrDefault(lease, node.now()) > lease.getTtlMs();
    }

    /** Returns false if the renewal must go through the log, as for a lease whose end may have been proposed. */
    boolean renewInMemory(long id) {
        LeaseState lease = node.metadata().current().leases().get(id);
        if (lease == null || !isAlone() || !seenOnlyHere.contains(lease) || hasRunOut(lease)) {
            return false;
        }
        seenMillis.put(lease, node.now());
        return true;
    }

    boolean isAlone() {
        Consensus.Group group = consensus.group();
        return group.members().size() == 1
                && !group.isChanging()
                && node.metadata().current().members().keySet().equals(Set.of(node.id()));
    }
}
