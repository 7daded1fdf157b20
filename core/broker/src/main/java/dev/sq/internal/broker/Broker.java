package dev.sq.internal.broker;

import dev.sq.internal.cluster.ClusterNode;
import dev.sq.internal.cluster.base.NodeSettings;
import dev.sq.internal.cluster.base.NodeStop;
import dev.sq.internal.cluster.base.TopicSettings;
import dev.sq.internal.cluster.consensus.RegistryService;
import dev.sq.internal.cluster.proto.PeerRequest;
import dev.sq.internal.cluster.proto.PeerResponse;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Network;
import dev.sq.internal.io.Promise;
import dev.sq.internal.record.SegmentFormat;
import java.util.function.Consumer;

/**
 * What a node does for its clients, whatever their protocol. Unless a method says otherwise, it is for the event loop.
 *
 * @param node for the code that starts, stops and monitors the node. Gateways may not use it.
 */
public record Broker(
        ClusterNode node,
        BrokerSettings settings,
        ClusterView cluster,
        Topics topics,
        Publisher publisher,
        Reads reads,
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
                    Reads reads = new Reads(node, topics, traffic);
                    return new Broker(
                            node,
                            settings,
                            new ClusterView(node),
                            topics,
                            new Publisher(node, topics, traffic, settings),
                            reads,
                            new Subscriptions(reads, topics, groups, positions, settings.maxSubscriptions()),
                            groups,
                            new Nodes(node, settings.version()),
                            new Restores(node, topics, groups),
                            traffic);
                })
                .then(broker -> nodeSettings.restored().isPresent()
                        ? broker.restores().rewindAllGroups().map(_ -> broker)
                        : Promise.of(broker));
    }

    /** For any thread. */
    public Io io() {
        return node.context().io();
    }

    /**
     * The format in which to build a topic's batches, for any thread. It is a hint: a batch that meets a change of the
     * setting on its way is written as it is.
     */
    public SegmentFormat formatFor(String topic) {
        ClusterMetadata metadata = cluster.current();
        return metadata.topic(topic)
                .map(TopicSettings::formatOf)
                .orElseGet(() -> settings.segmentFormatAt(metadata.featureLevel()));
    }

    public RegistryService registry() {
        return node.registry();
    }

    /** Hands leadership to other nodes, refuses new publishes, and finishes those it has accepted. */
    public Promise<Done> drain() {
        return node.handOver().then(_ -> publisher.drain());
    }
}
