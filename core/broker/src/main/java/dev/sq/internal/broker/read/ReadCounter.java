package dev.sq.internal.broker.read;

/** Hears how much clients read, a piece at a time. */
public interface ReadCounter {
    void consumed(String topic, long messages, long bytes);
}
