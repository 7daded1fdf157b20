package dev.sq.internal.broker;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_CONFLICT;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NOT_FOUND;

import dev.sq.internal.cluster.ClusterNode;
import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.base.RestoredTopics;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.control.RestorePlan;
import dev.sq.internal.cluster.proto.Elected;
import dev.sq.internal.cluster.proto.MetadataCommand;
import dev.sq.internal.cluster.proto.NewEpoch;
import dev.sq.internal.cluster.proto.PartitionChange;
import dev.sq.internal.cluster.proto.PartitionToRestore;
import dev.sq.internal.cluster.proto.PeerRequest;
import dev.sq.internal.cluster.proto.PeerResponse;
import dev.sq.internal.cluster.proto.RestoreCall;
import dev.sq.internal.cluster.proto.RestoreReply;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.cluster.proto.Vote;
import dev.sq.internal.cluster.replica.ReplicaRestore;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.cluster.state.Placement;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.protocol.RestoreHistory;
import dev.sq.internal.storage.tier.TopicLabel;
import dev.sq.internal.storage.tier.TopicObjects;
import dev.sq.proto.v1.PutEntryRequest;
import dev.sq.proto.v1.RestoreTopicRequest;
import dev.sq.proto.v1.RestoreTopicResponse;
import dev.sq.proto.v1.RestoredPartition;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.IntStream;

/**
 * One restore of a topic into a running cluster. It asks the nodes what they still have, has one of them rebuild each lost
 * partition from its folder and the objects, and makes that node the leader. Until then no client can reach the partition,
 * so a restore that is cut short can be run again.
 */
final class TopicRestore {
    private static final Duration SURVEY_TIMEOUT = Duration.ofMinutes(1);
    private static final Duration REBUILD_TIMEOUT = Duration.ofMinutes(20);

    private final ClusterNode cluster;
    private final NodeContext node;
    private final Groups groups;
    private final String name;
    private final boolean acceptsLoss;
    private final TopicObjects objects;
    private final RestoreTopicResponse.Builder report = RestoreTopicResponse.newBuilder();

    TopicRestore(ClusterNode cluster, Groups groups, RestoreTopicRequest request, TopicObjects objects) {
        this.cluster = cluster;
        this.groups = groups;
        this.objects = objects;
        node = cluster.context();
        name = request.getName();
        acceptsLoss = request.getAcceptLoss();
    }

    Promise<RestoreTopicResponse> run() {
        return node.metadata()
                .latest()
                .then(metadata -> {
                    Optional<TopicState> topic = metadata.topic(name);
                    return topic.isPresent() ? restoreLostPartitions(topic.get()) : restoreWhole(metadata);
                })
                .map(topic -> report.setTopic(Topics.info(topic)).build());
    }

    private Promise<TopicState> restoreLostPartitions(TopicState topic) {
        return findLost(topic)
                .then(lost -> depose(lost)
                        .then(_ -> lost.stream().allMatch(TopicRestore::isUnled)
                                ? Promise.of(lost)
                                : findLost(current(topic))))
                .then(lost -> rebuild(topic, lost).then(_ -> elect(lost)))
                .map(_ -> current(topic));
    }

    private Promise<List<RestorePlan>> findLost(TopicState topic) {
        List<Integer> suspects = IntStream.range(0, topic.getPartitionsCount())
                .filter(number -> RestorePlan.mayBeLost(topic.getPartitions(number)))
                .boxed()
                .toList();
        return survey(topic, suspects).map(plans -> {
            List<RestorePlan> lost = plans.stream().filter(RestorePlan::isLost).toList();
            if (lost.isEmpty()) {
                throw nothingIsLost(topic);
            }
            if (!acceptsLoss) {
                checkLoss(topic, lost);
            }
            return lost;
        });
    }

    private RequestException nothingIsLost(TopicState topic) {
        boolean hasNamesake = objects.labels().keySet().stream().anyMatch(id -> id != topic.getId());
        return new RequestException(
                ERROR_REASON_CONFLICT,
                name + " has lost no partition, and a restore would discard what its replicas have not shipped"
                        + (hasNamesake
                                ? ". The object store also has another topic of that name; to bring that one back, first"
                                        + " delete this one"
                                : ". If an only replica has lost some of its files, stop its node, move that partition's"
                                        + " folder away, start the node, and run this again"));
    }

    private void checkLoss(TopicState topic, List<RestorePlan> lost) throws RequestException {
        for (RestorePlan plan : lost) {
            plan.checkNothingIsDiscarded();
        }
        // A store that is empty may be the wrong one.
        if (!objects.labels().containsKey(topic.getId()) && lost.stream().allMatch(plan -> plan.endOffset() == 0)) {
            throw new RequestException(
                    ERROR_REASON_NOT_FOUND,
                    "the object store has nothing of " + name
                            + "; to have its lost partitions begin again, empty, add --accept-loss");
        }
    }

    /** An only replica stays the leader when it loses its disk. A new epoch tells clients that its log is another now. */
    private Promise<?> depose(List<RestorePlan> lost) {
        return Promise.all(lost.stream()
                .filter(plan -> !isUnled(plan))
                .map(plan -> node.metadata().change(change(plan).setNewEpoch(NewEpoch.getDefaultInstance())))
                .toList());
    }

    private Promise<Done> elect(List<RestorePlan> lost) {
        return Promise.all(lost.stream()
                        .map(plan -> node.metadata()
                                .change(change(plan)
                                        .setElected(Elected.newBuilder()
                                                .setLeader(plan.leader())
                                                .setStartOffset(plan.startOffset()))))
                        .toList())
                .map(_ -> {
                    for (RestorePlan plan : lost) {
                        if (node.metadata()
                                .current()
                                .partition(plan.id())
                                .filter(now -> !now.getLeader().isEmpty())
                                .isEmpty()) {
                            throw ReplicaRestore.changedMeanwhile(plan.id());
                        }
                    }
                    return Done.DONE;
                });
    }

    /** Every member is asked for its folders, since the metadata no longer says which had the topic. */
    private Promise<TopicState> restoreWhole(ClusterMetadata metadata) throws RequestException {
        TopicLabel label = latestLabel(metadata);
        TopicState.Builder placed = new Placement(metadata)
                .place(RestoredTopics.stateOf(name, label), label.partitions(), node.liveness()::canLead).toBuilder();
        placed.getPartitionsBuilderList()
                .forEach(partition -> partition
                        .clearReplicas()
                        .addAllReplicas(metadata.members().keySet()));
        report.setLastRetentionMs(label.retention().maxAgeMillis())
                .setLastRetentionBytes(label.retention().maxBytes());
        TopicState.Builder topic = RestoredTopics.stateOf(name, label);
        return survey(
                        placed.build(),
                        IntStream.range(0, label.partitions()).boxed().toList())
                .then(plans -> {
                    // The controller adds the other replicas, as it does after any change of the cluster.
                    plans.forEach(plan -> topic.addPartitions(Placement.firstEpoch(List.of(plan.leader())).toBuilder()
                            .setEpoch(plan.lastEpoch() + 1)
                            .addHolders(plan.leader())));
                    return rebuild(topic.build(), plans);
                })
                .then(_ -> node.metadata().propose(MetadataCommand.newBuilder().setRestoreTopic(topic)))
                .map(_ -> topic.build());
    }

    private TopicLabel latestLabel(ClusterMetadata metadata) throws RequestException {
        TopicLabel label = objects.labels().descendingMap().values().stream()
                .filter(each -> !metadata.deletedIds(name).contains(each.id()))
                .findFirst()
                .orElseThrow(() -> new RequestException(
                        ERROR_REASON_NOT_FOUND,
                        objects.labels().isEmpty()
                                ? "the object store has no object of a topic " + name + " that can be read"
                                : "the topic " + name + " was deleted, and its objects are being deleted too"));
        for (TopicState other : metadata.topics().values()) {
            if (other.getId() == label.id() || other.getName().equalsIgnoreCase(name)) {
                throw new RequestException(
                        ERROR_REASON_CONFLICT,
                        "%s has the id or the folder that %s needs; read %<s from a separate node, made with sq restore on a copy of the store"
                                .formatted(other.getName(), name));
            }
        }
        return label;
    }

    private Promise<List<RestorePlan>> survey(TopicState topic, List<Integer> partitions) {
        Map<String, RestoreCall.Builder> calls = new TreeMap<>();
        Map<Integer, Map<String, Vote>> logs = new HashMap<>();
        for (int number : partitions) {
            RestorePlan.nodesOf(topic.getPartitions(number)).stream()
                    .filter(node.metadata().current().members()::containsKey)
                    .forEach(asked -> calls.computeIfAbsent(asked, _ -> callAbout(topic))
                            .addPartitions(PartitionToRestore.newBuilder().setPartition(number)));
        }
        List<Promise<Done>> answers = new ArrayList<>();
        calls.forEach((asked, call) ->
                answers.add(ask(asked, call.build(), SURVEY_TIMEOUT).map(reply -> {
                    for (int i = 0; i < reply.getSurveysCount(); i++) {
                        if (reply.getSurveys(i).hasLog()) {
                            logs.computeIfAbsent(call.getPartitions(i).getPartition(), _ -> new HashMap<>())
                                    .put(asked, reply.getSurveys(i).getLog());
                        }
                    }
                    return Done.DONE;
                })));
        return Promise.all(answers)
                .recover(failure -> Promise.failed(new RequestException(
                        ERROR_REASON_CONFLICT,
                        failure.getMessage() + ". It may have newer messages of " + name
                                + " than the object store, so it"
                                + " must be running; if its disk is lost, start it with an"
                                + " empty one")))
                .map(_ -> partitions.stream()
                        .map(number -> new RestorePlan(
                                PartitionId.of(topic, number),
                                topic.getPartitions(number),
                                logs.getOrDefault(number, Map.of()),
                                objects.partition(topic.getId(), number).endOffset()))
                        .toList());
    }

    /** Readers are told before the partitions get leaders, since a second run would not come back to those that have one. */
    private Promise<Done> rebuild(TopicState topic, List<RestorePlan> plans) {
        Map<String, RestoreCall.Builder> calls = new TreeMap<>();
        for (RestorePlan plan : plans) {
            calls.computeIfAbsent(plan.leader(), _ -> callAbout(topic).setRebuild(true))
                    .addPartitions(PartitionToRestore.newBuilder()
                            .setPartition(plan.id().partition())
                            .setEpoch(plan.partition().getEpoch())
                            .setStartOffset(plan.startOffset()));
        }
        List<Promise<RestoreReply>> replies = new ArrayList<>();
        calls.forEach((leader, call) -> replies.add(ask(leader, call.build(), REBUILD_TIMEOUT)));
        return Promise.all(replies).then(all -> {
            SortedMap<Integer, Long> ends = new TreeMap<>();
            all.stream()
                    .flatMap(reply -> reply.getRebuiltList().stream())
                    .sorted(Comparator.comparingInt(RestoredPartition::getPartition))
                    .forEachOrdered(partition -> {
                        report.addPartitions(partition);
                        ends.put(partition.getPartition(), partition.getLatestOffset());
                    });
            PutEntryRequest entry = RestoreHistory.entryOf(
                    Long.toString(topic.getId()), node.io().clock().wallMillis(), ends);
            return cluster.registry()
                    .put(entry)
                    .then(_ -> groups.rewind(topic, ends))
                    .map(report::addAllRewoundOffsets)
                    .discard();
        });
    }

    private Promise<RestoreReply> ask(String asked, RestoreCall call, Duration timeout) {
        if (!node.liveness().isUp(asked)) {
            return Promise.failed(new RequestException(ERROR_REASON_CONFLICT, asked + " does not answer"));
        }
        Promise<RestoreReply> reply = asked.equals(node.id())
                ? Promise.attempt(() -> cluster.replicas().restore().answer(call))
                : node.peers()
                        .call(
                                asked,
                                PeerRequest.newBuilder()
                                        .setRestore(call)
                                        .setMetadataIndex(
                                                node.metadata().current().index()),
                                timeout)
                        .map(PeerResponse::getRestore);
        return reply.recover(failure -> Promise.failed(new RequestException(
                ERROR_REASON_CONFLICT, asked + " could not do its part in the restore: " + failure.getMessage())));
    }

    private TopicState current(TopicState topic) throws RequestException {
        return node.metadata().current().topic(name, topic.getId()).orElseThrow(() -> RequestException.topicGone(name));
    }

    private static boolean isUnled(RestorePlan plan) {
        return plan.partition().getLeader().isEmpty();
    }

    private static RestoreCall.Builder callAbout(TopicState topic) {
        return RestoreCall.newBuilder()
                .setTopic(topic.getName())
                .setTopicId(topic.getId())
                .setReplicationFactor(topic.getReplicationFactor());
    }

    private static PartitionChange.Builder change(RestorePlan plan) {
        return PartitionChange.newBuilder()
                .setPartition(plan.id().toRef())
                .setEpoch(plan.partition().getEpoch());
    }
}
