package dev.sq.internal.broker;

import dev.sq.internal.cluster.ClusterNode;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.proto.Member;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.io.Promise;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;

/** What this node knows of the cluster. Nothing can be changed through it. */
public final class ClusterView {
    private final ClusterNode cluster;
    private final NodeContext node;
    private final Map<Long, TopicState> topicsById = new HashMap<>();
    private Map<String, TopicState> indexedTopics = Map.of();
    private volatile ClusterMetadata current;

    ClusterView(ClusterNode cluster) {
        this.cluster = cluster;
        node = cluster.context();
        current = node.metadata().current();
        node.metadata().view().onChange(latest -> current = latest);
    }

    public String nodeId() {
        return node.id();
    }

    public Member self() {
        return node.peers().self();
    }

    public String clusterId() {
        return node.peers().clusterId();
    }

    /** A number that tells this cluster from any other, including one that was restored from it. */
    public long foundingDiskId() {
        return node.peers().founder().getDiskId();
    }

    /** The metadata that this node has applied, which may be out of date. Any thread may ask. */
    public ClusterMetadata current() {
        return current;
    }

    /** The same, but while the node {@linkplain #isInDoubt is in doubt} it asks a majority. */
    public Promise<ClusterMetadata> recent() {
        return node.metadata().recent();
    }

    /** Metadata with every change that was committed before the call. It fails without a majority. */
    public Promise<ClusterMetadata> latest() {
        return node.metadata().latest();
    }

    /** Whether the node found no majority when it last asked, which it does every second. */
    public boolean isInDoubt() {
        return node.metadata().isInDoubt();
    }

    public boolean isUp(String nodeId) {
        return node.liveness().isUp(nodeId);
    }

    public Optional<String> controller() {
        return cluster.controller();
    }

    @SuppressWarnings("ReferenceEquality") // Most commands leave the topics alone, and then they are the same object.
    public Optional<TopicState> topicById(long id) {
        if (current().topics() != indexedTopics) {
            indexedTopics = current().topics();
            topicsById.clear();
            indexedTopics.values().forEach(topic -> topicsById.put(topic.getId(), topic));
        }
        return Optional.ofNullable(topicsById.get(id));
    }
}
