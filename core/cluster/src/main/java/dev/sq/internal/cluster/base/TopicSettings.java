package dev.sq.internal.cluster.base;

import dev.sq.internal.cluster.proto.TopicAlteration;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.record.SegmentFormat;

/** How the metadata holds a topic's settings. */
public final class TopicSettings {
    private TopicSettings() {}

    /** The format in which the topic's new messages are stored. Its older segments may have the other. */
    public static SegmentFormat formatOf(TopicState topic) {
        return switch (topic.getSegmentFormat()) {
            case 0 -> SegmentFormat.V1;
            case 2 -> SegmentFormat.V2;
            default ->
                throw new IllegalStateException(topic.getName() + " has the segment format " + topic.getSegmentFormat()
                        + " of a newer version of SQ; upgrade this node");
        };
    }

    /** Format 1 is left out, so that nodes which know no other hold the same bytes. */
    public static int fieldOf(SegmentFormat format) {
        return format == SegmentFormat.V1 ? 0 : format.version();
    }

    /** Gives the topic with the settings that {@code change} has. It adds no partitions. */
    public static TopicState.Builder altered(TopicState topic, TopicAlteration change) {
        TopicState.Builder next = topic.toBuilder();
        if (change.hasRetentionMs()) {
            next.setRetentionMs(change.getRetentionMs());
        }
        if (change.hasRetentionBytes()) {
            next.setRetentionBytes(change.getRetentionBytes());
        }
        if (change.hasSegmentFormat()) {
            next.setSegmentFormat(change.getSegmentFormat());
        }
        return next;
    }
}
