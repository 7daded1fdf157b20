package dev.sq.internal.kafka.wire;

import dev.sq.internal.broker.ClusterView;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.protocol.Protocol;
import java.util.Optional;
import org.apache.kafka.common.Uuid;

/** The ids by which Kafka clients know topics. A client takes a new id as a new topic, whose epochs begin again. */
public final class TopicIds {
    private TopicIds() {}

    public static Uuid of(ClusterView cluster, long topicId) {
        return new Uuid(cluster.foundingDiskId() | 1, topicId);
    }

    /** For the event loop. */
    public static Optional<String> nameOf(ClusterView cluster, Uuid id) {
        return cluster.topicById(id.getLeastSignificantBits())
                .filter(topic -> of(cluster, topic.getId()).equals(id))
                .map(TopicState::getName)
                .filter(Protocol::isTopicName);
    }
}
