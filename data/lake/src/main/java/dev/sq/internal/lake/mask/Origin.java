package dev.sq.internal.lake.mask;

/** The message that an event came in. */
public record Origin(String topic, int partition, long offset, long timestampMicros) {}
