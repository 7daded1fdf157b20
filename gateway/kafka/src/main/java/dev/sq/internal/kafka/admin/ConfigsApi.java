package dev.sq.internal.kafka.admin;

import static dev.sq.internal.access.Right.ADMIN;
import static java.util.Objects.requireNonNullElse;

import dev.sq.internal.broker.Broker;
import dev.sq.internal.broker.TopicConfig;
import dev.sq.internal.cluster.proto.TopicAlteration;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.io.Promise;
import dev.sq.internal.kafka.wire.LedPartitions;
import dev.sq.internal.kafka.wire.Parts;
import dev.sq.internal.kafka.wire.Refusal;
import dev.sq.internal.kafka.wire.Rights;
import java.util.List;
import org.apache.kafka.common.message.AlterConfigsRequestData;
import org.apache.kafka.common.message.AlterConfigsResponseData;
import org.apache.kafka.common.message.DescribeConfigsRequestData;
import org.apache.kafka.common.message.DescribeConfigsRequestData.DescribeConfigsResource;
import org.apache.kafka.common.message.DescribeConfigsResponseData;
import org.apache.kafka.common.message.DescribeConfigsResponseData.DescribeConfigsResourceResult;
import org.apache.kafka.common.message.DescribeConfigsResponseData.DescribeConfigsResult;
import org.apache.kafka.common.message.IncrementalAlterConfigsRequestData;
import org.apache.kafka.common.message.IncrementalAlterConfigsResponseData;
import org.apache.kafka.common.protocol.Errors;

/** DescribeConfigs, AlterConfigs and IncrementalAlterConfigs. Only topics have any; a node's are its flags. */
public final class ConfigsApi {
    private static final byte TOPIC = 2;
    private static final byte BROKER = 4;
    private static final byte SET = 0;
    private static final byte DELETE = 1;

    private final Broker broker;
    private final TopicConfig configs;

    public ConfigsApi(Broker broker) {
        this.broker = broker;
        configs = broker.topics().config();
    }

    public Promise<DescribeConfigsResponseData> describe(DescribeConfigsRequestData request, Rights rights) {
        return Parts.each(
                        Parts.distinct(
                                request.resources(), asked -> List.of(asked.resourceType(), asked.resourceName())),
                        asked -> describe(asked, rights))
                .map(new DescribeConfigsResponseData()::setResults);
    }

    private Promise<DescribeConfigsResult> describe(DescribeConfigsResource asked, Rights rights) {
        DescribeConfigsResult result = new DescribeConfigsResult()
                .setResourceType(asked.resourceType())
                .setResourceName(asked.resourceName());
        if (asked.resourceType() == BROKER) {
            return Promise.of(result);
        }
        List<String> wanted = requireNonNullElse(asked.configurationKeys(), List.of());
        return Parts.orElse(
                () -> topic(asked.resourceType(), asked.resourceName(), rights::topicInSight)
                        .map(topic -> result.setConfigs(configs.describe(topic).stream()
                                .filter(entry -> wanted.isEmpty() || wanted.contains(entry.name()))
                                .map(entry -> new DescribeConfigsResourceResult()
                                        .setName(entry.name())
                                        .setValue(entry.value())
                                        .setReadOnly(entry.isFixed())
                                        .setConfigSource(TopicConfigs.sourceOf(entry)))
                                .toList())),
                failure -> result.setErrorCode(Refusal.ofTopic(failure).code())
                        .setErrorMessage(Refusal.ofTopic(failure).text()));
    }

    /** What the request leaves out goes back to the default, except the format, which programs for Kafka do not know of. */
    public Promise<AlterConfigsResponseData> replace(AlterConfigsRequestData request, Rights rights) {
        return Parts.each(
                        request.resources(),
                        asked -> alter(
                                        rights,
                                        asked.resourceType(),
                                        asked.resourceName(),
                                        request.validateOnly(),
                                        topic -> {
                                            TopicAlteration.Builder change = defaultRetention();
                                            for (AlterConfigsRequestData.AlterableConfig config : asked.configs()) {
                                                TopicConfigs.set(configs, change, topic, config.name(), config.value());
                                            }
                                            return change;
                                        })
                                .map(outcome -> new AlterConfigsResponseData.AlterConfigsResourceResponse()
                                        .setResourceType(asked.resourceType())
                                        .setResourceName(asked.resourceName())
                                        .setErrorCode(outcome.code())
                                        .setErrorMessage(outcome.text())))
                .map(new AlterConfigsResponseData()::setResponses);
    }

    private TopicAlteration.Builder defaultRetention() {
        TopicState defaults = configs.defaults();
        return TopicAlteration.newBuilder()
                .setRetentionMs(defaults.getRetentionMs())
                .setRetentionBytes(defaults.getRetentionBytes());
    }

    public Promise<IncrementalAlterConfigsResponseData> amend(
            IncrementalAlterConfigsRequestData request, Rights rights) {
        return Parts.each(
                        request.resources(),
                        asked -> alter(
                                        rights,
                                        asked.resourceType(),
                                        asked.resourceName(),
                                        request.validateOnly(),
                                        topic -> {
                                            TopicAlteration.Builder change = TopicAlteration.newBuilder();
                                            for (IncrementalAlterConfigsRequestData.AlterableConfig config :
                                                    asked.configs()) {
                                                if (config.configOperation() != DELETE
                                                        && (config.configOperation() != SET
                                                                || config.value() == null)) {
                                                    throw new Refusal(
                                                            Errors.INVALID_CONFIG,
                                                            config.name() + " can only be set to a value, or deleted");
                                                }
                                                TopicConfigs.set(
                                                        configs,
                                                        change,
                                                        topic,
                                                        config.name(),
                                                        config.configOperation() == SET ? config.value() : null);
                                            }
                                            return change;
                                        })
                                .map(outcome -> new IncrementalAlterConfigsResponseData.AlterConfigsResourceResponse()
                                        .setResourceType(asked.resourceType())
                                        .setResourceName(asked.resourceName())
                                        .setErrorCode(outcome.code())
                                        .setErrorMessage(outcome.text())))
                .map(new IncrementalAlterConfigsResponseData()::setResponses);
    }

    private Promise<Refusal> alter(
            Rights rights,
            byte type,
            String name,
            boolean validateOnly,
            Promise.Step<TopicState, TopicAlteration.Builder> edit) {
        return Parts.orElse(
                () -> topic(type, name, topic -> rights.topic(ADMIN, topic))
                        .then(topic -> {
                            TopicAlteration.Builder change = edit.apply(topic);
                            return validateOnly
                                    ? Promise.done()
                                    : broker.topics().alter(topic, change, topic.getPartitionsCount());
                        })
                        .map(_ -> new Refusal(Errors.NONE, "")),
                Refusal::ofTopic);
    }

    private Promise<TopicState> topic(byte type, String name, LedPartitions.Permission permission) throws Refusal {
        if (type != TOPIC) {
            throw new Refusal(Errors.INVALID_REQUEST, "in SQ only topics have settings here; a node's are its flags");
        }
        permission.check(name);
        return broker.cluster().latest().then(_ -> broker.topics().find(name));
    }
}
