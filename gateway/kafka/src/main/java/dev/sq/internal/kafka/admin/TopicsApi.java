package dev.sq.internal.kafka.admin;

import static dev.sq.internal.access.Right.ADMIN;

import dev.sq.internal.broker.Broker;
import dev.sq.internal.broker.TopicConfig;
import dev.sq.internal.broker.Topics;
import dev.sq.internal.cluster.base.Names;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.base.TopicSettings;
import dev.sq.internal.cluster.proto.TopicAlteration;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.kafka.wire.Parts;
import dev.sq.internal.kafka.wire.Refusal;
import dev.sq.internal.kafka.wire.Rights;
import dev.sq.internal.kafka.wire.TopicIds;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.DeleteTopicRequest;
import java.util.LinkedHashSet;
import org.apache.kafka.common.message.CreatePartitionsRequestData;
import org.apache.kafka.common.message.CreatePartitionsRequestData.CreatePartitionsTopic;
import org.apache.kafka.common.message.CreatePartitionsResponseData;
import org.apache.kafka.common.message.CreatePartitionsResponseData.CreatePartitionsTopicResult;
import org.apache.kafka.common.message.CreateTopicsRequestData;
import org.apache.kafka.common.message.CreateTopicsRequestData.CreatableTopic;
import org.apache.kafka.common.message.CreateTopicsRequestData.CreatableTopicConfig;
import org.apache.kafka.common.message.CreateTopicsResponseData;
import org.apache.kafka.common.message.CreateTopicsResponseData.CreatableTopicConfigs;
import org.apache.kafka.common.message.CreateTopicsResponseData.CreatableTopicResult;
import org.apache.kafka.common.message.CreateTopicsResponseData.CreatableTopicResultCollection;
import org.apache.kafka.common.message.DeleteTopicsRequestData;
import org.apache.kafka.common.message.DeleteTopicsResponseData;
import org.apache.kafka.common.message.DeleteTopicsResponseData.DeletableTopicResult;
import org.apache.kafka.common.message.DeleteTopicsResponseData.DeletableTopicResultCollection;
import org.apache.kafka.common.protocol.Errors;

/** CreateTopics, DeleteTopics and CreatePartitions. */
public final class TopicsApi {
    private static final int DEFAULT = -1;

    private final Broker broker;
    private final TopicConfig configs;

    public TopicsApi(Broker broker) {
        this.broker = broker;
        configs = broker.topics().config();
    }

    public Promise<CreateTopicsResponseData> create(CreateTopicsRequestData request, Rights rights) {
        return Parts.each(
                        request.topics(),
                        asked -> Parts.orElse(() -> create(asked, request.validateOnly(), rights), failure -> {
                            Refusal refusal = Refusal.ofTopic(failure);
                            return new CreatableTopicResult()
                                    .setName(asked.name())
                                    .setErrorCode(refusal.code())
                                    .setErrorMessage(refusal.text());
                        }))
                .map(results -> new CreateTopicsResponseData()
                        .setTopics(new CreatableTopicResultCollection(results.iterator())));
    }

    private Promise<CreatableTopicResult> create(CreatableTopic asked, boolean validateOnly, Rights rights)
            throws Refusal, RequestException {
        rights.topic(ADMIN, asked.name());
        int nodes = broker.cluster().current().members().size();
        if (broker.cluster().current().topic(Names.checkTopic(asked.name())).isPresent()) {
            throw new Refusal(Errors.TOPIC_ALREADY_EXISTS, "the topic " + asked.name() + " already exists");
        }
        if (!asked.assignments().isEmpty()) {
            throw noAssignments();
        }
        if (asked.replicationFactor() != DEFAULT
                && (asked.replicationFactor() < 1 || asked.replicationFactor() > nodes)) {
            throw new Refusal(
                    Errors.INVALID_REPLICATION_FACTOR,
                    "the replication factor is from 1 to the " + nodes
                            + " nodes that there are, or -1 for the default");
        }
        int partitions = checkPartitions(asked.numPartitions() == DEFAULT ? 1 : asked.numPartitions(), 1);
        rights.partitions(broker, asked.name(), partitions);
        int replicas =
                asked.replicationFactor() == DEFAULT ? Topics.DEFAULT_REPLICATION_FACTOR : asked.replicationFactor();
        TopicState usual =
                configs.defaults().toBuilder().setReplicationFactor(replicas).build();
        TopicAlteration.Builder own = TopicAlteration.newBuilder();
        for (CreatableTopicConfig config : asked.configs()) {
            TopicConfigs.set(configs, own, usual, config.name(), config.value());
        }
        TopicState topic = TopicSettings.altered(usual, own.build()).build();
        CreatableTopicResult result = new CreatableTopicResult()
                .setName(asked.name())
                .setErrorMessage(null)
                .setNumPartitions(partitions)
                .setReplicationFactor((short) Math.min(replicas, nodes));
        for (TopicConfig.Entry entry : configs.describe(topic)) {
            result.configs()
                    .add(new CreatableTopicConfigs()
                            .setName(entry.name())
                            .setValue(entry.value())
                            .setReadOnly(entry.isFixed())
                            .setConfigSource(TopicConfigs.sourceOf(entry)));
        }
        return validateOnly
                ? Promise.of(result)
                : broker.topics()
                        .create(CreateTopicRequest.newBuilder()
                                .setName(asked.name())
                                .setPartitions(partitions)
                                .setReplicationFactor(replicas)
                                .putAllConfig(TopicConfig.valuesOf(topic))
                                .build())
                        .map(created -> result.setTopicId(TopicIds.of(
                                broker.cluster(),
                                Long.parseLong(created.getTopic().getId()))));
    }

    public Promise<DeleteTopicsResponseData> delete(DeleteTopicsRequestData request, Rights rights) {
        return Parts.each(new LinkedHashSet<>(request.topicNames()), name -> {
                    DeletableTopicResult result = new DeletableTopicResult().setName(name);
                    return Parts.orElse(
                            () -> {
                                rights.topic(ADMIN, name);
                                return broker.topics()
                                        .delete(DeleteTopicRequest.newBuilder()
                                                .setName(name)
                                                .build())
                                        .map(_ -> result);
                            },
                            failure -> {
                                Refusal refusal = Refusal.ofTopic(failure);
                                return result.setErrorCode(refusal.code()).setErrorMessage(refusal.text());
                            });
                })
                .map(results -> new DeleteTopicsResponseData()
                        .setResponses(new DeletableTopicResultCollection(results.iterator())));
    }

    public Promise<CreatePartitionsResponseData> addPartitions(CreatePartitionsRequestData request, Rights rights) {
        return Parts.each(Parts.distinct(request.topics(), CreatePartitionsTopic::name), asked -> {
                    CreatePartitionsTopicResult result = new CreatePartitionsTopicResult().setName(asked.name());
                    return Parts.orElse(
                            () -> addPartitions(asked, request.validateOnly(), rights)
                                    .map(_ -> result),
                            failure -> {
                                Refusal refusal = Refusal.ofTopic(failure);
                                return result.setErrorCode(refusal.code()).setErrorMessage(refusal.text());
                            });
                })
                .map(new CreatePartitionsResponseData()::setResults);
    }

    private Promise<Done> addPartitions(CreatePartitionsTopic asked, boolean validateOnly, Rights rights)
            throws Refusal {
        rights.topic(ADMIN, asked.name());
        if (asked.assignments() != null && !asked.assignments().isEmpty()) {
            throw noAssignments();
        }
        return broker.cluster()
                .latest()
                .then(_ -> broker.topics().find(asked.name()))
                .then(topic -> {
                    int count = checkPartitions(asked.count(), topic.getPartitionsCount() + 1);
                    rights.partitions(broker, asked.name(), count);
                    return validateOnly
                            ? Promise.done()
                            : broker.topics().alter(topic, TopicAlteration.newBuilder(), count);
                });
    }

    private static Refusal noAssignments() {
        return new Refusal(Errors.INVALID_REPLICA_ASSIGNMENT, "SQ places replicas by itself");
    }

    private static int checkPartitions(int count, int least) throws Refusal {
        if (count < least || count > Topics.MAX_PARTITIONS) {
            throw new Refusal(
                    Errors.INVALID_PARTITIONS,
                    "the topic can have " + least + " to " + Topics.MAX_PARTITIONS + " partitions, not " + count);
        }
        return count;
    }
}
