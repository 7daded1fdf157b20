package dev.sq.internal.broker;

import dev.sq.internal.broker.read.ReadCounter;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.cluster.state.MetadataView;
import dev.sq.internal.io.Latencies;
import java.util.HashMap;
import java.util.Map;
import java.util.TreeMap;

/** Counts what clients publish and read through this node, a batch at a time. A topic's counts go when it does. */
public final class Traffic implements ReadCounter {
    /** An amount of messages. */
    public record Flow(long messages, long bytes) {
        public static final Flow NONE = new Flow(0, 0);

        private Flow plus(Flow more) {
            return new Flow(messages + more.messages, bytes + more.bytes);
        }
    }

    /** All since the node started, by topic. */
    public record Figures(
            Map<String, Flow> published,
            Map<String, Flow> consumed,
            Latencies.Snapshot publishes,
            long writtenBatches,
            long failedPublishes) {}

    private final Map<String, Flow> published = new HashMap<>();
    private final Map<String, Flow> consumed = new HashMap<>();
    private final Latencies publishes = new Latencies();
    private Map<String, TopicState> topics;
    private long writtenBatches;
    private long failedPublishes;

    @SuppressWarnings("ReferenceEquality") // Most commands leave the topics alone, and then they are the same object.
    Traffic(MetadataView metadata) {
        topics = metadata.current().topics();
        metadata.onChange(latest -> {
            if (latest.topics() != topics) {
                topics = latest.topics();
                published.keySet().removeIf(topic -> !topics.containsKey(topic));
                consumed.keySet().removeIf(topic -> !topics.containsKey(topic));
            }
        });
    }

    void published(String topic, long messages, long bytes, long tookMicros) {
        publishes.add(tookMicros);
        add(published, topic, new Flow(messages, bytes));
    }

    /** A publication that is split by key makes one of these for each of its partitions. */
    void batchWritten() {
        writtenBatches++;
    }

    void publishFailed() {
        failedPublishes++;
    }

    @Override
    public void consumed(String topic, long messages, long bytes) {
        add(consumed, topic, new Flow(messages, bytes));
    }

    private void add(Map<String, Flow> flows, String topic, Flow more) {
        if (topics.containsKey(topic)) {
            flows.merge(topic, more, Flow::plus);
        }
    }

    public Figures figures() {
        return new Figures(
                new TreeMap<>(published),
                new TreeMap<>(consumed),
                publishes.snapshot(),
                writtenBatches,
                failedPublishes);
    }
}
