package dev.sq.internal.broker;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_ALREADY_EXISTS;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_DISK_FULL;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_TOPIC_NOT_FOUND;

import dev.sq.internal.cluster.ClusterNode;
import dev.sq.internal.cluster.base.Names;
import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.base.TopicSettings;
import dev.sq.internal.cluster.consensus.MetadataStore;
import dev.sq.internal.cluster.proto.Member;
import dev.sq.internal.cluster.proto.MetadataCommand;
import dev.sq.internal.cluster.proto.Outcome;
import dev.sq.internal.cluster.proto.Tombstone;
import dev.sq.internal.cluster.proto.TopicAlteration;
import dev.sq.internal.cluster.proto.TopicCreation;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.cluster.state.MetadataMachine;
import dev.sq.internal.cluster.state.Placement;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.protocol.FeatureLevel;
import dev.sq.internal.protocol.Protocol;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.CreateTopicResponse;
import dev.sq.proto.v1.DeleteTopicRequest;
import dev.sq.proto.v1.DeleteTopicResponse;
import dev.sq.proto.v1.DescribeTopicRequest;
import dev.sq.proto.v1.DescribeTopicResponse;
import dev.sq.proto.v1.ListTopicsResponse;
import dev.sq.proto.v1.PartitionInfo;
import dev.sq.proto.v1.ResolveTopicRequest;
import dev.sq.proto.v1.ResolveTopicResponse;
import dev.sq.proto.v1.TopicInfo;
import dev.sq.proto.v1.UpdateTopicRequest;
import dev.sq.proto.v1.UpdateTopicResponse;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Creates, finds, describes and deletes topics. */
public final class Topics {
    public static final int MAX_PARTITIONS = 10_000;
    public static final int DEFAULT_REPLICATION_FACTOR = 3;
    private static final Duration FORMING_WAIT = Duration.ofSeconds(5);

    private final ClusterNode cluster;
    private final MetadataStore metadata;
    private final BrokerSettings settings;
    private final TopicConfig config;
    private final Map<String, Promise<TopicState>> firstPublishes = new HashMap<>();
    private final PartitionReserve reserve = new PartitionReserve();

    /** For each change that is under way on this node, its topic and the partitions that it is to have. */
    private final List<Map.Entry<String, Integer>> growing = new ArrayList<>();

    Topics(ClusterNode cluster, BrokerSettings settings) {
        this.cluster = cluster;
        this.metadata = cluster.context().metadata();
        this.settings = settings;
        this.config = new TopicConfig(cluster.context(), settings);
    }

    public TopicConfig config() {
        return config;
    }

    public Promise<CreateTopicResponse> create(CreateTopicRequest request) throws RequestException {
        return whileGrowing(request.getName(), Math.max(1, request.getPartitions()), create(request, true))
                .map(topic ->
                        CreateTopicResponse.newBuilder().setTopic(info(topic)).build());
    }

    public Promise<DeleteTopicResponse> delete(DeleteTopicRequest request) throws RequestException {
        Tombstone.Builder tombstone = Tombstone.newBuilder()
                .setName(Names.checkTopic(request.getName()))
                .setDeletedMs(cluster.context().io().clock().wallMillis());
        return metadata.latest()
                .then(latest -> metadata.propose(MetadataCommand.newBuilder()
                        .setDeleteTopic(tombstone.addAllEarlierIds(latest.idsToKeepPurging(tombstone.getName())))))
                .map(_ -> DeleteTopicResponse.getDefaultInstance());
    }

    public Promise<UpdateTopicResponse> update(UpdateTopicRequest request) throws RequestException {
        String name = Names.checkTopic(request.getName());
        TopicAlteration.Builder change = TopicAlteration.newBuilder();
        if (request.hasRetentionMs()) {
            change.setRetentionMs(request.getRetentionMs());
        }
        if (request.hasRetentionBytes()) {
            change.setRetentionBytes(request.getRetentionBytes());
        }
        Promise<TopicState> altered = metadata.latest().then(latest -> {
            TopicState topic = require(latest, name);
            int partitions = request.hasPartitions() ? request.getPartitions() : topic.getPartitionsCount();
            if (partitions < topic.getPartitionsCount()) {
                throw RequestException.invalid(
                        name + " has " + topic.getPartitionsCount() + " partitions, and cannot have fewer");
            }
            TopicAlteration whole = config.setAll(change, topic, request.getConfigMap());
            return alter(topic, whole.toBuilder(), partitions)
                    .map(_ -> metadata.current()
                            .topic(name, topic.getId())
                            .orElseThrow(() -> RequestException.topicGone(name)));
        });
        return whileGrowing(name, request.getPartitions(), altered)
                .map(topic ->
                        UpdateTopicResponse.newBuilder().setTopic(info(topic)).build());
    }

    /** Makes the changes of settings in {@code change}, and adds partitions until the topic has {@code partitions}. */
    public Promise<Done> alter(TopicState topic, TopicAlteration.Builder change, int partitions)
            throws RequestException {
        orDefault("partitions", partitions, 1, MAX_PARTITIONS);
        TopicState added = new Placement(metadata.current())
                .place(
                        topic.toBuilder().clearPartitions(),
                        partitions - topic.getPartitionsCount(),
                        cluster.context().liveness()::canLead);
        change.setName(topic.getName())
                .setId(topic.getId())
                .setFirstAdded(topic.getPartitionsCount())
                .addAllAdded(added.getPartitionsList());
        Promise<Outcome> proposed = proposeAdding(
                topic.getName(),
                added.getPartitionsCount(),
                MetadataCommand.newBuilder().setAlterTopic(change));
        return whileGrowing(topic.getName(), partitions, proposed).discard();
    }

    /** How many partitions a topic lacks to have {@code wanted}, once the changes that are under way here are made. */
    public long missingPartitions(String name, int wanted) {
        int present = metadata.current()
                .topic(name)
                .map(TopicState::getPartitionsCount)
                .orElse(0);
        return wanted <= present ? 0 : wanted - countPartitions(name::equals);
    }

    /** Counts the partitions of some topics, with those that changes under way on this node will add. */
    public long countPartitions(Predicate<String> isCounted) {
        Map<String, Integer> counts = new HashMap<>();
        Stream.of(
                        metadata.current().topics().values().stream()
                                .map(topic -> Map.entry(topic.getName(), topic.getPartitionsCount())),
                        firstPublishes.keySet().stream().map(name -> Map.entry(name, 1)),
                        growing.stream())
                .flatMap(some -> some)
                .filter(each -> isCounted.test(each.getKey()))
                .forEach(each -> counts.merge(each.getKey(), each.getValue(), Math::max));
        return counts.values().stream().mapToLong(count -> count).sum();
    }

    private <T> Promise<T> whileGrowing(String name, int partitions, Promise<T> change) {
        Map.Entry<String, Integer> growth = Map.entry(name, partitions);
        growing.add(growth);
        change.whenDone(() -> growing.remove(growth));
        return change;
    }

    /** Names a partition that this node leads, for clients that must learn of the leader in place of being forwarded. */
    public PartitionId ledHere(String name, int partition) throws RequestException {
        TopicState topic = require(metadata.current(), Names.checkTopic(name));
        PartitionId id = PartitionId.of(topic, checkPartition(topic, partition));
        if (!topic.getPartitions(partition).getLeader().equals(cluster.context().id())) {
            throw new RequestException(ERROR_REASON_NO_LEADER, cluster.context().id() + " does not lead " + id);
        }
        return id;
    }

    public Promise<ListTopicsResponse> list() {
        return metadata.latest()
                .map(latest -> ListTopicsResponse.newBuilder()
                        .addAllTopics(latest.topics().values().stream()
                                .filter(topic -> Protocol.isTopicName(topic.getName()))
                                .map(Topics::info)
                                .toList())
                        .build());
    }

    public Promise<DescribeTopicResponse> describe(DescribeTopicRequest request) throws RequestException {
        String name = Names.checkTopic(request.getName());
        return metadata.latest()
                .map(latest -> require(latest, name))
                .then(topic -> Promise.all(IntStream.range(0, topic.getPartitionsCount())
                                .mapToObj(partition -> describe(topic, partition))
                                .toList())
                        .map(partitions -> DescribeTopicResponse.newBuilder()
                                .setTopic(info(topic))
                                .addAllPartitions(partitions)
                                .build()));
    }

    /**
     * A partition whose leader cannot be asked is shown as having none, so that the others can still be seen. The caller
     * must have had the {@linkplain MetadataStore#latest latest} metadata, or the leader may be one that was replaced.
     */
    Promise<PartitionInfo> describe(TopicState topic, int partition) {
        return cluster.partitions()
                .describeUnconfirmed(PartitionId.of(topic, partition))
                .recover(failure -> {
                    if (RequestException.of(failure).reason() == ERROR_REASON_TOPIC_NOT_FOUND) {
                        throw failure;
                    }
                    return Promise.of(PartitionInfo.newBuilder()
                            .setPartition(partition)
                            .setEarliestOffset(-1)
                            .setEarliestLocalOffset(-1)
                            .setShippedOffset(-1)
                            .setLatestOffset(-1)
                            .setSizeBytes(-1)
                            .setProblem(String.valueOf(failure.getMessage()))
                            .setLeaderEpoch(topic.getPartitions(partition).getEpoch())
                            .addAllReplicas(topic.getPartitions(partition).getReplicasList())
                            .build());
                });
    }

    public Promise<ResolveTopicResponse> resolve(ResolveTopicRequest request) throws RequestException {
        return (request.getCreate() ? findOrCreate(request.getTopic()) : find(request.getTopic())).map(topic -> {
            // A single node is reached at whatever address the client used, which may differ from its own idea of it.
            Map<String, Member> members =
                    metadata.current().members().size() > 1 ? metadata.current().members() : Map.of();
            // A node that may be out of date names no leaders, since it would send clients back to itself.
            Map<String, Member> leaders = metadata.isInDoubt() ? Map.of() : members;
            return ResolveTopicResponse.newBuilder()
                    .setTopicId(Long.toString(topic.getId()))
                    .addAllLeaders(topic.getPartitionsList().stream()
                            .map(partition -> leaders.getOrDefault(partition.getLeader(), Member.getDefaultInstance())
                                    .getAddress())
                            .toList())
                    .addAllNodes(
                            members.values().stream().map(Member::getAddress).toList())
                    .setMaxMessageBytes(settings.maxMessageBytes())
                    .setMaxBatchBytes(settings.maxBatchBytes())
                    .setMaxBatchMessages(BrokerSettings.MAX_BATCH_MESSAGES)
                    .setAcceptsRecordBatches(metadata.current().featureLevel().isAtLeast(FeatureLevel.TWO))
                    .build();
        });
    }

    /** Gives a topic, making sure before it says that there is none. */
    public Promise<TopicState> find(String name) throws RequestException {
        Optional<TopicState> known = metadata.current().topic(Names.checkTopic(name));
        return known.isPresent() ? Promise.of(known.get()) : metadata.latest().map(latest -> require(latest, name));
    }

    /** Like {@link #find(String)}, but unless {@code id} is empty, a later topic of the same name will not do. */
    Promise<TopicState> find(String name, String id) throws RequestException {
        Predicate<TopicState> isMeant = topic -> id.isEmpty() || id.equals(Long.toString(topic.getId()));
        return find(name)
                .then(known -> isMeant.test(known)
                        ? Promise.of(known)
                        : metadata.latest()
                                .map(latest -> latest.topic(name)
                                        .filter(isMeant)
                                        .orElseThrow(() -> RequestException.topicGone(name))));
    }

    /** Calls for one name complete in the order in which they were made, which keeps early publishes in order. */
    public Promise<TopicState> findOrCreate(String name) throws RequestException {
        Promise<TopicState> pending = firstPublishes.get(name);
        if (pending != null) {
            return pending;
        }
        Optional<TopicState> known = metadata.current().topic(name);
        if (known.isPresent() && !name.equals(PartitionId.OFFSETS_TOPIC)) {
            return Promise.of(known.get());
        }
        Promise<TopicState> created = find(name).recover(failure -> {
            if (RequestException.of(failure).reason() != ERROR_REASON_TOPIC_NOT_FOUND
                    || metadata.current().tombstones().containsKey(name)) {
                throw failure;
            }
            return create(CreateTopicRequest.newBuilder().setName(name).build(), false)
                    .recover(refusal -> RequestException.of(refusal).reason() == ERROR_REASON_ALREADY_EXISTS
                            ? find(name)
                            : Promise.failed(refusal));
        });
        firstPublishes.put(name, created);
        created.whenDone(() -> firstPublishes.remove(name));
        return created;
    }

    static int checkPartition(TopicState topic, int partition) throws RequestException {
        if (partition < 0 || partition >= topic.getPartitionsCount()) {
            throw new RequestException(
                    ERROR_REASON_TOPIC_NOT_FOUND,
                    "the topic %s has no partition %d; it has 0 to %d"
                            .formatted(topic.getName(), partition, topic.getPartitionsCount() - 1));
        }
        return partition;
    }

    private Promise<TopicState> create(CreateTopicRequest request, boolean explicit) throws RequestException {
        int partitions = orDefault("partitions", request.getPartitions(), 1, MAX_PARTITIONS);
        TopicState.Builder topic = TopicState.newBuilder()
                .setName(Names.checkTopic(request.getName()))
                .setReplicationFactor(orDefault(
                        "replicas",
                        request.getReplicationFactor(),
                        DEFAULT_REPLICATION_FACTOR,
                        MetadataMachine.MAX_NODES));
        TopicAlteration.Builder own = TopicAlteration.newBuilder();
        if (request.hasRetentionMs()) {
            own.setRetentionMs(request.getRetentionMs());
        }
        if (request.hasRetentionBytes()) {
            own.setRetentionBytes(request.getRetentionBytes());
        }
        // No two topics differ only in case, so such a name could take the place of one that SQ needs.
        if (topic.getName().startsWith(Protocol.INTERNAL_TOPICS)
                != topic.getName().toLowerCase(Locale.ROOT).startsWith(Protocol.INTERNAL_TOPICS)) {
            throw RequestException.invalid(
                    "names that start with " + Protocol.INTERNAL_TOPICS + " are SQ's own, in capitals too");
        }
        if (cluster.context().liveness().isDiskFull() && !topic.getName().equals(Protocol.FORGOTTEN_TOPIC)) {
            throw new RequestException(ERROR_REASON_DISK_FULL, "the disk is full; free some space, or delete a topic");
        }
        return metadata.view()
                .until(now -> now.awaitedNodes() == 0, FORMING_WAIT)
                .then(formed -> {
                    if (!formed) {
                        throw new RequestException(
                                ERROR_REASON_NO_LEADER, "the cluster is waiting for its seeds to join");
                    }
                    // Only a cluster that has formed knows its size and its feature level.
                    TopicState usual = config.defaults().toBuilder()
                            .mergeFrom(topic.build())
                            .build();
                    TopicAlteration chosen = config.setAll(own, usual, request.getConfigMap());
                    TopicState placed = new Placement(metadata.current())
                            .place(
                                    TopicSettings.altered(usual, chosen),
                                    partitions,
                                    cluster.context().liveness()::canLead);
                    return proposeAdding(
                                    topic.getName(),
                                    metadata.current().topic(topic.getName()).isPresent() ? 0 : partitions,
                                    MetadataCommand.newBuilder()
                                            .setCreateTopic(TopicCreation.newBuilder()
                                                    .setTopic(placed)
                                                    .setExplicit(explicit)))
                            .map(outcome ->
                                    placed.toBuilder().setId(outcome.getValue()).build());
                });
    }

    private Promise<Outcome> proposeAdding(String name, int added, MetadataCommand.Builder command)
            throws RequestException {
        return reserve.add(metadata.current().topics().values(), name, added, () -> metadata.propose(command));
    }

    private static int orDefault(String what, int requested, int fallback, int most) throws RequestException {
        if (requested < 0 || requested > most) {
            throw RequestException.invalid("a topic has 1 to " + most + " " + what + ", not " + requested);
        }
        return requested == 0 ? fallback : requested;
    }

    private static TopicState require(ClusterMetadata metadata, String name) throws RequestException {
        return metadata.topic(name)
                .orElseThrow(() -> metadata.tombstones().containsKey(name)
                        ? RequestException.topicGone(name)
                        : new RequestException(ERROR_REASON_TOPIC_NOT_FOUND, "there is no topic " + name));
    }

    static TopicInfo info(TopicState topic) {
        return TopicInfo.newBuilder()
                .setName(topic.getName())
                .setId(Long.toString(topic.getId()))
                .setPartitions(topic.getPartitionsCount())
                .setReplicationFactor(topic.getReplicationFactor())
                .setRetentionMs(topic.getRetentionMs())
                .setRetentionBytes(topic.getRetentionBytes())
                .putAllConfig(TopicConfig.valuesOf(topic))
                .build();
    }
}
