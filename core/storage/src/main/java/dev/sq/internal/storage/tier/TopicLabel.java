package dev.sq.internal.storage.tier;

import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.log.Retention;

/**
 * What every object says of its topic, so that the bucket alone can restore it.
 *
 * @param id tells the topic from earlier and later ones of the same name; later ones have higher ids
 * @param format in which it stores new messages. Read from an object, it is that object's format.
 */
public record TopicLabel(long id, int partitions, int replicationFactor, Retention retention, SegmentFormat format) {}
