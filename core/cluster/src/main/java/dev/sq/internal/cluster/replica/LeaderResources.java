package dev.sq.internal.cluster.replica;

import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.io.Timeouts;
import java.util.HashMap;
import java.util.Map;

/** What all the leaders on a node share, so that its bounds hold however many they are. */
final class LeaderResources {
    private final NodeContext node;
    private final Map<String, Outbox> outboxes = new HashMap<>();
    private final Throttle catchUp;
    private final Timeouts appendTimeouts;
    private final RecentBatches recent = new RecentBatches();

    LeaderResources(NodeContext node) {
        this.node = node;
        catchUp = new Throttle(node, node.settings().catchUpBytesPerSecond());
        appendTimeouts = new Timeouts(
                node.io().loop(), node.io().clock(), node.settings().replicationTimeout());
    }

    Outbox outbox(String peer) {
        return outboxes.computeIfAbsent(
                peer, _ -> new Outbox(node, peer, node.settings().heapBytes()));
    }

    Timeouts appendTimeouts() {
        return appendTimeouts;
    }

    Throttle catchUp() {
        return catchUp;
    }

    RecentBatches recent() {
        return recent;
    }
}
