package dev.sq.internal.broker;

import dev.sq.internal.broker.read.LedPartition;
import dev.sq.internal.broker.read.Reader;
import dev.sq.internal.cluster.ClusterNode;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.Turns;

/** The way into the read path. */
public final class Reads {
    private static final int LOOKUPS_AT_ONCE = 2;

    private final ClusterNode node;
    private final Topics topics;
    private final Traffic traffic;
    private final Turns lookups;

    Reads(ClusterNode node, Topics topics, Traffic traffic) {
        this.node = node;
        this.topics = topics;
        this.traffic = traffic;
        lookups = new Turns(node.context().io().loop(), LOOKUPS_AT_ONCE);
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
                .map(leader -> new LedPartition(leader, node.context().io().reads(), lookups));
    }
}
