package dev.sq.internal.broker;

import dev.sq.internal.cluster.ClusterNode;
import dev.sq.internal.cluster.base.NodeSettings;
import dev.sq.internal.cluster.base.NodeStop;
import dev.sq.internal.cluster.consensus.RegistryService;
import dev.sq.internal.cluster.proto.PeerRequest;
import dev.sq.internal.cluster.proto.PeerResponse;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Network;
import dev.sq.internal.io.Promise;
import java.util.function.Consumer;

/** The parts of a node that serve clients. */
public record Broker(
        ClusterNode node,
        BrokerSettings settings,
        Topics topics,
        Publisher publisher,
        Subscriptions subscriptions,
        Groups groups,
        Nodes nodes,
        Restores restores,
        Traffic traffic) {
    /** Gives the broker once its node has joined a cluster and opened its replicas. */
    public static Promise<Broker> start(
            Io io,
            Network<PeerRequest, PeerResponse> network,
            NodeSettings nodeSettings,
            BrokerSettings settings,
            Consumer<NodeStop> onStop) {
        return ClusterNode.start(io, network, nodeSettings, onStop)
                .map(node -> {
                    Topics topics = new Topics(node, settings);
                    Positions positions = new Positions(node.partitions());
                    Groups groups = new Groups(node, topics, positions);
                    Traffic traffic = new Traffic(node.context().metadata().view());
                    return new Broker(
                            node,
                            settings,
                            topics,
                            new Publisher(node, topics, traffic, settings),
                            new Subscriptions(
                                    node.partitions(), topics, groups, positions, traffic, settings.maxSubscriptions()),
                            groups,
                            new Nodes(node, settings.version()),
                            new Restores(node, topics, groups),
                            traffic);
                })
                .then(broker -> nodeSettings.restored().isPresent()
                        ? broker.restores().rewindAllGroups().map(_ -> broker)
                        : Promise.of(broker));
    }

    public RegistryService registry() {
        return node.registry();
    }

    /** Hands leadership to other nodes, refuses new publishes, and finishes those it has accepted. */
    public Promise<Done> drain() {
        return node.handOver().then(_ -> publisher.drain());
    }
}
