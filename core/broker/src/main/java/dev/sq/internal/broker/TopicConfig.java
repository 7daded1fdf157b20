package dev.sq.internal.broker;

import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.base.TopicSettings;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.proto.TopicAlteration;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.protocol.FeatureLevel;
import dev.sq.internal.record.SegmentFormat;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Topics' settings under Kafka's names, for every protocol. A {@link TopicSetting} can be changed. The others say what SQ does,
 * and take only that.
 */
public final class TopicConfig {
    private static final int MAX_TEXT_CHARS = 255;
    private static final String MIN_IN_SYNC = "min.insync.replicas";
    private static final String COMPRESSION = "compression.type";

    public record Entry(String name, String value, boolean isFixed, boolean isDefault) {}

    private final NodeContext node;
    private final BrokerSettings settings;

    TopicConfig(NodeContext node, BrokerSettings settings) {
        this.node = node;
        this.settings = settings;
    }

    /** The settings that a topic would get if it were created on this node now. */
    public TopicState defaults() {
        return TopicState.newBuilder()
                .setRetentionMs(settings.retention().maxAgeMillis())
                .setRetentionBytes(settings.retention().maxBytes())
                .setSegmentFormat(TopicSettings.fieldOf(
                        settings.segmentFormatAt(node.metadata().current().featureLevel())))
                .build();
    }

    public List<Entry> describe(TopicState topic) {
        List<Entry> entries = new ArrayList<>();
        for (TopicSetting setting : TopicSetting.values()) {
            String value = setting.valueIn(topic);
            entries.add(new Entry(setting.key(), value, false, value.equals(setting.valueIn(defaults()))));
        }
        fixed(topic).forEach((name, value) -> entries.add(new Entry(name, value, true, true)));
        return entries;
    }

    /** The settings that can be changed, by name. */
    public static Map<String, String> valuesOf(TopicState topic) {
        Map<String, String> values = new LinkedHashMap<>();
        for (TopicSetting setting : TopicSetting.values()) {
            values.put(setting.key(), setting.valueIn(topic));
        }
        return values;
    }

    /** Adds one setting of {@code topic} to {@code change}. A null value stands for the default. */
    public void set(TopicAlteration.Builder change, TopicState topic, String name, @Nullable String value)
            throws RequestException {
        if (name.length() > MAX_TEXT_CHARS || (value != null && value.length() > MAX_TEXT_CHARS)) {
            throw RequestException.invalid(
                    "the name and the value of a topic setting have at most " + MAX_TEXT_CHARS + " characters");
        }
        Optional<TopicSetting> setting = TopicSetting.named(name);
        try {
            if (setting.isPresent()) {
                setting.get().set(change, value == null ? setting.get().valueIn(defaults()) : value);
            } else {
                checkFixed(topic, name, value);
            }
        } catch (IllegalArgumentException wrong) {
            throw RequestException.invalid(String.valueOf(wrong.getMessage()));
        }
        if (change.getSegmentFormat() != TopicSettings.fieldOf(SegmentFormat.V1)) {
            node.metadata().current().requireLevel(FeatureLevel.TWO, "segment format 2");
        }
    }

    /** Adds the map of a gRPC request to {@code change}, which has what the request gave in fields of their own. */
    TopicAlteration setAll(TopicAlteration.Builder change, TopicState topic, Map<String, String> config)
            throws RequestException {
        if (change.getRetentionMs() < 0 || change.getRetentionBytes() < 0) {
            throw RequestException.invalid("retention cannot be negative; 0 means no limit");
        }
        requireOnce(change.hasRetentionMs(), TopicSetting.RETENTION_MS, config);
        requireOnce(change.hasRetentionBytes(), TopicSetting.RETENTION_BYTES, config);
        for (Map.Entry<String, String> entry : config.entrySet()) {
            set(change, topic, entry.getKey(), entry.getValue().isEmpty() ? null : entry.getValue());
        }
        return change.build();
    }

    private static void requireOnce(boolean hasField, TopicSetting setting, Map<String, String> config)
            throws RequestException {
        if (hasField && config.containsKey(setting.key())) {
            throw RequestException.invalid(setting.key() + " is given twice, by itself and among the settings");
        }
    }

    private void checkFixed(TopicState topic, String name, @Nullable String value) throws RequestException {
        String actual = fixed(topic).get(name);
        if (actual == null) {
            throw RequestException.invalid("SQ has no topic setting " + name + "; a topic can set "
                    + String.join(", ", valuesOf(topic).keySet()));
        }
        boolean isMet = value == null
                || switch (name) {
                    case MIN_IN_SYNC -> TopicSetting.parseNumber(name, value) <= Long.parseLong(actual);
                    // Either asks SQ to add no compression of its own, and which is shown follows the format.
                    case COMPRESSION -> List.of("producer", "uncompressed").contains(value.strip());
                    default -> value.strip().equals(actual);
                };
        if (!isMet) {
            throw RequestException.invalid("in SQ, " + name + " is " + actual + ", and a topic cannot have " + value);
        }
    }

    private SortedMap<String, String> fixed(TopicState topic) {
        int replicas = Math.min(
                topic.getReplicationFactor(),
                node.metadata().current().members().size());
        SortedMap<String, String> fixed = new TreeMap<>();
        fixed.put("cleanup.policy", "delete");
        fixed.put(COMPRESSION, TopicSettings.formatOf(topic) == SegmentFormat.V1 ? "uncompressed" : "producer");
        fixed.put("flush.messages", "1");
        fixed.put("max.message.bytes", Integer.toString(settings.maxMessageBytes()));
        fixed.put("message.timestamp.type", "CreateTime");
        fixed.put(MIN_IN_SYNC, Integer.toString(replicas / 2 + 1));
        fixed.put("segment.bytes", Long.toString(node.settings().log().segmentBytes()));
        fixed.put("unclean.leader.election.enable", "false");
        return fixed;
    }
}
