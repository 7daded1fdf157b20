package dev.sq.internal.cluster.base;

import dev.sq.internal.cluster.proto.PartitionRef;
import dev.sq.internal.cluster.proto.TopicState;

/** A partition of one topic, and not of any other that has had or will have its name. */
public record PartitionId(String topic, long topicId, int partition) implements Comparable<PartitionId> {
    /** The topic that holds consumer groups' offsets. No user's topic can have such a name. */
    public static final String OFFSETS_TOPIC = "@offsets";

    public static PartitionId of(TopicState topic, int partition) {
        return new PartitionId(topic.getName(), topic.getId(), partition);
    }

    public static PartitionId of(PartitionRef ref) {
        return new PartitionId(ref.getTopic(), ref.getTopicId(), ref.getPartition());
    }

    public PartitionRef toRef() {
        return PartitionRef.newBuilder()
                .setTopic(topic)
                .setTopicId(topicId)
                .setPartition(partition)
                .build();
    }

    public boolean isInternal() {
        return topic.equals(OFFSETS_TOPIC);
    }

    @Override
    public int compareTo(PartitionId other) {
        if (topicId != other.topicId) {
            return Long.compare(topicId, other.topicId);
        }
        // Two topics of a bucket can have one id, if a restore once left one of them out.
        return topic.equals(other.topic) ? Integer.compare(partition, other.partition) : topic.compareTo(other.topic);
    }

    @Override
    public String toString() {
        return topic + "/" + partition;
    }
}
