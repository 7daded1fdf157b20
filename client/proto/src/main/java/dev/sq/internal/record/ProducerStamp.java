package dev.sq.internal.record;

/** Who sent a batch, and the number that the sender gave its first message. */
public record ProducerStamp(long producerId, long firstSequence) {}
