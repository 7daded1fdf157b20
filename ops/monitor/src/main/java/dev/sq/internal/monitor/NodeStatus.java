package dev.sq.internal.monitor;

import dev.sq.internal.broker.Broker;
import dev.sq.internal.cluster.consensus.NodeContext;
import java.util.Optional;
import java.util.Set;

/** A node's place in its cluster, as far as it knows without asking. */
record NodeStatus(
        int nodes, long nodesUp, boolean isFormed, boolean hasQuorum, boolean isController, boolean isCoordinator) {
    /** On the event loop. */
    static NodeStatus of(Broker broker) {
        NodeContext node = broker.node().context();
        Set<String> members = node.metadata().current().members().keySet();
        Optional<String> self = Optional.of(node.id());
        return new NodeStatus(
                members.size(),
                members.stream().filter(node.liveness()::isUp).count(),
                node.metadata().current().awaitedNodes() == 0,
                broker.node().hasQuorum(),
                broker.node().controller().equals(self),
                broker.groups().coordinatorId().equals(self));
    }

    Optional<String> whyNotReady() {
        if (!hasQuorum) {
            return Optional.of("a majority of the cluster's nodes cannot be reached");
        }
        return isFormed ? Optional.empty() : Optional.of("the cluster is waiting for its seeds to join");
    }
}
