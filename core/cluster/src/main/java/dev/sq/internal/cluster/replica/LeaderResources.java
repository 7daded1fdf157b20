package dev.sq.internal.cluster.replica;

import dev.sq.internal.cluster.consensus.NodeContext;
import java.util.HashMap;
import java.util.Map;

/** What all the leaders on a node share, so that its bounds hold however many they are. */
final class LeaderResources {
    private final NodeContext node;
    private final Map<String, Outbox> outboxes = new HashMap<>();
    private final Throttle catchUp;
    private final RecentBatches recent = new RecentBatches();

    LeaderResources(NodeContext node) {
        this.node = node;
        catchUp = new Throttle(node, node.settings().catchUpBytesPerSecond());
    }

    Outbox outbox(String peer) {
        return outboxes.computeIfAbsent(peer, _ -> new Outbox(node, peer));
    }

    Throttle catchUp() {
        return catchUp;
    }

    RecentBatches recent() {
        return recent;
    }
}
