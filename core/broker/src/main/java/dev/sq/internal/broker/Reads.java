package dev.sq.internal.broker;

import dev.sq.internal.broker.read.LedPartition;
import dev.sq.internal.broker.read.Reader;
import dev.sq.internal.cluster.ClusterNode;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.io.Promise;

/** The way into the read path. */
public final class Reads {
    private final ClusterNode node;
    private final Topics topics;
    private final Traffic traffic;

    Reads(ClusterNode node, Topics topics, Traffic traffic) {
        this.node = node;
        this.topics = topics;
        this.traffic = traffic;
    }

    /** The caller bounds how many readers and cursors it has, and closes them. */
    public Reader open() {
        return new Reader(node.context(), node.partitions(), traffic);
    }

    /** Gives a partition that this node leads, once it knows what is committed. For any other it fails with NO_LEADER. */
    public Promise<LedPartition> ledHere(String topic, int partition) throws RequestException {
        return node.partitions()
                .leaders()
                .established(topics.ledHere(topic, partition))
                .map(leader -> new LedPartition(leader, node.context().io().reads()));
    }
}
