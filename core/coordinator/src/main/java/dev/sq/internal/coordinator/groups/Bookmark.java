package dev.sq.internal.coordinator.groups;

import dev.sq.internal.cluster.proto.TopicState;
import java.util.Map;

/**
 * How far a group has got in a topic.
 *
 * @param offsets by partition, where it has committed
 */
public record Bookmark(String group, TopicState topic, Map<Integer, Long> offsets) {}
