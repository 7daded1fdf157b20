package dev.sq.internal.kafka.admin;

import com.google.common.primitives.Longs;
import dev.sq.internal.broker.Broker;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.proto.TopicAlteration;
import dev.sq.internal.kafka.wire.Refusal;
import dev.sq.internal.storage.log.Retention;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.apache.kafka.common.protocol.Errors;
import org.jspecify.annotations.Nullable;

/** A topic's settings under Kafka's names. Retention can be changed; the rest say what SQ does. */
final class TopicConfigs {
    private static final String RETENTION_MS = "retention.ms";
    private static final String RETENTION_BYTES = "retention.bytes";
    private static final String MIN_IN_SYNC = "min.insync.replicas";
    private static final byte FROM_TOPIC = 1;
    private static final byte FROM_DEFAULT = 5;

    record Entry(String name, String value, boolean readOnly, byte source) {}

    private final Broker broker;

    TopicConfigs(Broker broker) {
        this.broker = broker;
    }

    TopicAlteration.Builder defaults() {
        Retention retention = broker.settings().retention();
        return TopicAlteration.newBuilder()
                .setRetentionMs(retention.maxAgeMillis())
                .setRetentionBytes(retention.maxBytes());
    }

    List<Entry> of(Retention retention, int replicationFactor) {
        List<Entry> entries = new ArrayList<>(List.of(
                limit(RETENTION_MS, retention.maxAgeMillis(), defaults().getRetentionMs()),
                limit(RETENTION_BYTES, retention.maxBytes(), defaults().getRetentionBytes())));
        fixed(replicationFactor).forEach((name, value) -> entries.add(new Entry(name, value, true, FROM_DEFAULT)));
        return entries;
    }

    /** No limit is 0 in SQ, and -1 in Kafka. */
    private static Entry limit(String name, long value, long usual) {
        return new Entry(
                name, Long.toString(value == 0 ? -1 : value), false, value == usual ? FROM_DEFAULT : FROM_TOPIC);
    }

    private Map<String, String> fixed(int replicationFactor) {
        NodeContext node = broker.node().context();
        int replicas =
                Math.min(replicationFactor, node.metadata().current().members().size());
        return new TreeMap<>(Map.of(
                "cleanup.policy",
                "delete",
                "compression.type",
                "uncompressed",
                "flush.messages",
                "1",
                "max.message.bytes",
                Integer.toString(broker.settings().maxMessageBytes()),
                "message.timestamp.type",
                "CreateTime",
                MIN_IN_SYNC,
                Integer.toString(replicas / 2 + 1),
                "segment.bytes",
                Long.toString(node.settings().log().segmentBytes()),
                "unclean.leader.election.enable",
                "false"));
    }

    /** A null value stands for the default. A fixed setting takes only what SQ does anyway. */
    void set(TopicAlteration.Builder change, int replicationFactor, String name, @Nullable String value)
            throws Refusal {
        String actual = fixed(replicationFactor).get(name);
        if (name.equals(RETENTION_MS)) {
            change.setRetentionMs(value == null ? defaults().getRetentionMs() : parseLimit(name, value));
        } else if (name.equals(RETENTION_BYTES)) {
            change.setRetentionBytes(value == null ? defaults().getRetentionBytes() : parseLimit(name, value));
        } else if (actual == null) {
            throw new Refusal(Errors.INVALID_CONFIG, "SQ has no topic setting " + name);
        } else if (value != null
                && !value.strip().equals(actual)
                && !(name.equals(MIN_IN_SYNC) && parse(name, value) < parse(name, actual))) {
            throw new Refusal(
                    Errors.INVALID_CONFIG, "in SQ, " + name + " is " + actual + ", and a topic cannot have " + value);
        }
    }

    private static long parseLimit(String name, String value) throws Refusal {
        long limit = parse(name, value);
        return limit == -1 ? 0 : Math.max(1, limit);
    }

    private static long parse(String name, String value) throws Refusal {
        Long number = Longs.tryParse(value.strip());
        if (number == null || number < -1) {
            throw new Refusal(Errors.INVALID_CONFIG, name + " takes a whole number from -1 up, not " + value);
        }
        return number;
    }
}
