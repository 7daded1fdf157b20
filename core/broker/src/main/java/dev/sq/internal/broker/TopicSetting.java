package dev.sq.internal.broker;

import dev.sq.internal.cluster.base.TopicSettings;
import dev.sq.internal.cluster.proto.TopicAlteration;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.record.SegmentFormat;
import java.util.Optional;
import java.util.stream.Stream;

/** A setting that each topic can have for itself, with its name and values as Kafka writes them. Any thread may use it. */
public enum TopicSetting {
    RETENTION_MS("retention.ms"),
    RETENTION_BYTES("retention.bytes"),
    SEGMENT_FORMAT("segment.format");

    private final String key;

    TopicSetting(String key) {
        this.key = key;
    }

    public static Optional<TopicSetting> named(String key) {
        return Stream.of(values()).filter(setting -> setting.key.equals(key)).findAny();
    }

    public String key() {
        return key;
    }

    public String valueIn(TopicState topic) {
        return switch (this) {
            case RETENTION_MS -> limitText(topic.getRetentionMs());
            case RETENTION_BYTES -> limitText(topic.getRetentionBytes());
            case SEGMENT_FORMAT ->
                Integer.toString(TopicSettings.formatOf(topic).version());
        };
    }

    /**
     * Gives the text that a topic would show once it is set to {@code value}.
     *
     * @throws IllegalArgumentException if the setting cannot have that value
     */
    public String normalize(String value) {
        return valueIn(TopicSettings.altered(
                        TopicState.getDefaultInstance(),
                        set(TopicAlteration.newBuilder(), value).build())
                .build());
    }

    TopicAlteration.Builder set(TopicAlteration.Builder change, String value) {
        return switch (this) {
            case RETENTION_MS -> change.setRetentionMs(parseLimit(value));
            case RETENTION_BYTES -> change.setRetentionBytes(parseLimit(value));
            case SEGMENT_FORMAT -> change.setSegmentFormat(TopicSettings.fieldOf(parseFormat(value)));
        };
    }

    /** No limit is 0 in the metadata, and -1 in Kafka. */
    private static String limitText(long limit) {
        return Long.toString(limit == 0 ? -1 : limit);
    }

    private long parseLimit(String value) {
        long limit = parseNumber(key, value);
        return limit == -1 ? 0 : Math.max(1, limit);
    }

    private SegmentFormat parseFormat(String value) {
        return Stream.of(SegmentFormat.values())
                .filter(format -> Integer.toString(format.version()).equals(value.strip()))
                .findAny()
                .orElseThrow(() -> new IllegalArgumentException(key + " is 1 or 2, not " + value));
    }

    static long parseNumber(String key, String value) {
        try {
            long number = Long.parseLong(value.strip());
            if (number >= -1) {
                return number;
            }
        } catch (NumberFormatException notANumber) {
            // The message below covers this too.
        }
        throw new IllegalArgumentException(key + " takes a whole number from -1 up, not " + value);
    }
}
