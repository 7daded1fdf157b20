package dev.sq.internal.kafka.admin;

import dev.sq.internal.broker.TopicConfig;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.proto.TopicAlteration;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.kafka.wire.Refusal;
import org.apache.kafka.common.protocol.Errors;
import org.jspecify.annotations.Nullable;

/** Gives the broker's topic settings the codes of Kafka's protocol. */
final class TopicConfigs {
    private static final byte FROM_TOPIC = 1;
    private static final byte FROM_DEFAULT = 5;

    private TopicConfigs() {}

    static byte sourceOf(TopicConfig.Entry entry) {
        return entry.isDefault() ? FROM_DEFAULT : FROM_TOPIC;
    }

    /** A null value stands for the default. */
    static void set(
            TopicConfig config, TopicAlteration.Builder change, TopicState topic, String name, @Nullable String value)
            throws Refusal {
        try {
            config.set(change, topic, name, value);
        } catch (RequestException wrong) {
            throw new Refusal(Errors.INVALID_CONFIG, String.valueOf(wrong.getMessage()));
        }
    }
}
