package dev.sq.client;

/**
 * Where a message was written.
 *
 * @param offset -1 with {@link Ack#NONE}
 */
public record SendResult(String topic, int partition, long offset) {}
