package dev.sq.internal.storage.tier;

import dev.sq.internal.storage.log.Retention;

/**
 * What every object says of its topic, so that the bucket alone can restore it.
 *
 * @param id tells the topic from earlier and later ones of the same name; later ones have higher ids
 */
public record TopicLabel(long id, int partitions, int replicationFactor, Retention retention) {}
