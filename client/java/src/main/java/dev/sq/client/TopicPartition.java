package dev.sq.client;

/** One partition of a topic. */
public record TopicPartition(String topic, int partition) {
    @Override
    public String toString() {
        return topic + "/" + partition;
    }
}
