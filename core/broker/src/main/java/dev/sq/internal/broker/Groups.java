package dev.sq.internal.broker;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NOT_FOUND;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;

import dev.sq.internal.cluster.ClusterNode;
import dev.sq.internal.cluster.base.Names;
import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.proto.GroupCall;
import dev.sq.internal.cluster.proto.GroupReply;
import dev.sq.internal.cluster.proto.GroupScope;
import dev.sq.internal.cluster.proto.OffsetRecord;
import dev.sq.internal.cluster.proto.OffsetRecordKind;
import dev.sq.internal.cluster.proto.PeerRequest;
import dev.sq.internal.cluster.proto.PeerResponse;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.cluster.replica.Leader;
import dev.sq.internal.coordinator.groups.ClassicGroups;
import dev.sq.internal.coordinator.groups.Coordinator;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.storage.log.OffsetOutOfRangeException;
import dev.sq.proto.v1.AckRequest;
import dev.sq.proto.v1.AckResponse;
import dev.sq.proto.v1.CreateConsumerGroupRequest;
import dev.sq.proto.v1.CreateConsumerGroupResponse;
import dev.sq.proto.v1.DeleteConsumerGroupRequest;
import dev.sq.proto.v1.DeleteConsumerGroupResponse;
import dev.sq.proto.v1.DescribeConsumerGroupRequest;
import dev.sq.proto.v1.DescribeConsumerGroupResponse;
import dev.sq.proto.v1.GroupHeartbeatRequest;
import dev.sq.proto.v1.GroupHeartbeatResponse;
import dev.sq.proto.v1.GroupPartition;
import dev.sq.proto.v1.JoinGroupRequest;
import dev.sq.proto.v1.JoinGroupResponse;
import dev.sq.proto.v1.LeaveGroupRequest;
import dev.sq.proto.v1.LeaveGroupResponse;
import dev.sq.proto.v1.ListConsumerGroupsResponse;
import dev.sq.proto.v1.PartitionOffset;
import dev.sq.proto.v1.ResetConsumerGroupRequest;
import dev.sq.proto.v1.ResetConsumerGroupResponse;
import dev.sq.proto.v1.RewoundOffset;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Checks calls about consumer groups, and takes them to the coordinator: the node that leads the offsets' log. */
public final class Groups {
    private static final Duration TIMEOUT = Duration.ofSeconds(6);

    private final ClusterNode cluster;
    private final NodeContext node;
    private final Topics topics;
    private final Positions positions;
    private @Nullable Coordinator coordinator;

    Groups(ClusterNode cluster, Topics topics, Positions positions) {
        this.cluster = cluster;
        this.node = cluster.context();
        this.topics = topics;
        this.positions = positions;
        node.peers()
                .handle(
                        PeerRequest.BodyCase.GROUP,
                        request -> offsetsLog()
                                .then(cluster.partitions().leaders()::established)
                                .then(leader -> coordinatorOn(leader).answer(request.getGroup()))
                                .map(PeerResponse.newBuilder()::setGroup));
    }

    public Promise<JoinGroupResponse> join(JoinGroupRequest request) throws RequestException {
        return join(request, GroupScope.getDefaultInstance());
    }

    public Promise<JoinGroupResponse> join(JoinGroupRequest request, GroupScope scope) throws RequestException {
        checkGroup(request.getConsumerGroup());
        Coordinator.check(request);
        List<Promise<TopicState>> found = new ArrayList<>();
        for (String topic : request.getTopicsList()) {
            found.add(topics.find(topic));
        }
        return Promise.all(found)
                .then(_ -> call(
                        GroupCall.newBuilder().setScope(scope).setJoin(request),
                        Coordinator.LONGEST_WAIT.plus(TIMEOUT)))
                .map(GroupReply::getJoined);
    }

    public Promise<GroupHeartbeatResponse> heartbeat(GroupHeartbeatRequest request) throws RequestException {
        checkGroup(request.getConsumerGroup());
        return call(GroupCall.newBuilder().setHeartbeat(request), TIMEOUT.plusMillis(Math.max(0, request.getWaitMs())))
                .map(reply -> GroupHeartbeatResponse.newBuilder()
                        .setRebalancing(reply.getRebalancing())
                        .build());
    }

    public Promise<LeaveGroupResponse> leave(LeaveGroupRequest request) throws RequestException {
        checkGroup(request.getConsumerGroup());
        return call(GroupCall.newBuilder().setLeave(request), TIMEOUT)
                .map(_ -> LeaveGroupResponse.getDefaultInstance());
    }

    public Promise<AckResponse> ack(AckRequest request) throws RequestException {
        return ack(request, GroupScope.getDefaultInstance());
    }

    public Promise<AckResponse> ack(AckRequest request, GroupScope scope) throws RequestException {
        checkGroup(request.getConsumerGroup());
        AckRequest.Builder ack = request.toBuilder();
        if (ack.getOffsetsCount() == 0) {
            ack.addOffsets(PartitionOffset.newBuilder()
                    .setPartition(request.getPartition())
                    .setOffset(request.getOffset()));
        }
        return topics.find(request.getTopic(), request.getTopicId()).then(topic -> {
            Map<Integer, Long> highest = new TreeMap<>();
            for (PartitionOffset each : ack.getOffsetsList()) {
                highest.merge(Topics.checkPartition(topic, each.getPartition()), each.getOffset(), Math::max);
            }
            ack.clearOffsets();
            List<Promise<Done>> checks = new ArrayList<>();
            highest.forEach((partition, offset) -> {
                ack.addOffsets(
                        PartitionOffset.newBuilder().setPartition(partition).setOffset(offset));
                checks.add(checkWritten(PartitionId.of(topic, partition), offset));
            });
            return Promise.all(checks)
                    .then(_ -> call(
                            GroupCall.newBuilder().setScope(scope).setAck(ack).setTopicId(topic.getId()), TIMEOUT))
                    .map(_ -> AckResponse.getDefaultInstance());
        });
    }

    /** An offset that retention has passed is still a true record of how far the group got. */
    private Promise<Done> checkWritten(PartitionId id, long offset) {
        return positions.describeReaching(id, offset).map(partition -> {
            if (offset < 0 || offset > partition.getLatestOffset()) {
                throw new OffsetOutOfRangeException(
                        id, offset, partition.getEarliestOffset(), partition.getLatestOffset());
            }
            return Done.DONE;
        });
    }

    public Promise<CreateConsumerGroupResponse> create(CreateConsumerGroupRequest request, GroupScope scope)
            throws RequestException {
        return call(GroupCall.newBuilder().setScope(scope).setCreate(checkGroup(request.getName())), TIMEOUT)
                .map(_ -> CreateConsumerGroupResponse.getDefaultInstance());
    }

    public Promise<DeleteConsumerGroupResponse> delete(DeleteConsumerGroupRequest request) throws RequestException {
        return call(GroupCall.newBuilder().setDelete(checkGroup(request.getName())), TIMEOUT)
                .map(_ -> DeleteConsumerGroupResponse.getDefaultInstance());
    }

    public Promise<ListConsumerGroupsResponse> list() {
        return call(GroupCall.newBuilder().setList(true), TIMEOUT)
                .map(reply -> ListConsumerGroupsResponse.newBuilder()
                        .addAllNames(reply.getNamesList())
                        .build());
    }

    public Promise<DescribeConsumerGroupResponse> describe(DescribeConsumerGroupRequest request)
            throws RequestException {
        checkGroup(request.getName());
        return node.metadata()
                .latest()
                .then(_ -> describeOffsets(request.getName()))
                .then(group -> Promise.all(group.getPartitionsList().stream()
                                .map(this::withLag)
                                .toList())
                        .map(partitions -> group.toBuilder()
                                .clearPartitions()
                                .addAllPartitions(partitions)
                                .build()));
    }

    private Promise<GroupPartition> withLag(GroupPartition partition) {
        return Promise.attempt(() -> topics.find(partition.getTopic()))
                .then(topic -> topics.describe(topic, Topics.checkPartition(topic, partition.getPartition())))
                .map(log -> partition.toBuilder()
                        .setLatestOffset(log.getLatestOffset())
                        .setLag(
                                log.getLatestOffset() < 0
                                        ? -1
                                        : log.getLatestOffset()
                                                - Math.max(log.getEarliestOffset(), partition.getCommittedOffset()))
                        .build());
    }

    public Promise<ResetConsumerGroupResponse> reset(ResetConsumerGroupRequest request, GroupScope scope)
            throws RequestException {
        checkGroup(request.getName());
        return topics.find(request.getTopic()).then(topic -> {
            IntStream partitions = request.hasPartition()
                    ? IntStream.of(Topics.checkPartition(topic, request.getPartition()))
                    : IntStream.range(0, topic.getPartitionsCount());
            return Promise.all(partitions
                            .mapToObj(partition -> positions.resolve(PartitionId.of(topic, partition), request.getTo()))
                            .toList())
                    .then(offsets -> {
                        OffsetRecord.Builder record = OffsetRecord.newBuilder()
                                .setKind(OffsetRecordKind.OFFSET_RECORD_KIND_SET)
                                .setGroup(request.getName())
                                .setTopic(topic.getName())
                                .setTopicId(topic.getId())
                                .addAllOffsets(offsets);
                        return call(GroupCall.newBuilder().setScope(scope).setReset(record), TIMEOUT)
                                .map(_ -> ResetConsumerGroupResponse.newBuilder()
                                        .addAllOffsets(offsets)
                                        .build());
                    });
        });
    }

    /** Moves every group that has committed beyond a partition's end back to it. */
    Promise<List<RewoundOffset>> rewind(TopicState topic, Map<Integer, Long> endOffsets) {
        OffsetRecord.Builder ends =
                OffsetRecord.newBuilder().setTopic(topic.getName()).setTopicId(topic.getId());
        new TreeMap<>(endOffsets)
                .forEach((partition, offset) -> ends.addOffsets(
                        PartitionOffset.newBuilder().setPartition(partition).setOffset(offset)));
        return call(GroupCall.newBuilder().setRewind(ends), TIMEOUT).map(GroupReply::getRewoundList);
    }

    /** The lag of every group, on the node that coordinates them. Any other fails with NO_LEADER. */
    public Promise<List<GroupLag>> lags() {
        return node.metadata()
                .latest()
                .then(_ -> offsetsLog())
                .then(cluster.partitions().leaders()::established)
                .then(leader -> coordinatorOn(leader).bookmarks())
                .then(bookmarks -> GroupLag.of(bookmarks, topics));
    }

    /** The node that coordinates all groups, or nothing during an election. */
    public Optional<String> coordinatorId() {
        return node.metadata()
                .current()
                .topic(PartitionId.OFFSETS_TOPIC)
                .map(log -> log.getPartitions(0).getLeader())
                .filter(leader -> !leader.isEmpty());
    }

    /** Gives what Kafka clients use of the coordinator, or fails with NO_LEADER on any other node. */
    public Promise<ClassicGroups> classic() {
        return offsetsLog()
                .then(cluster.partitions().leaders()::established)
                .then(leader -> coordinatorOn(leader).classic());
    }

    /** Like {@link #classic}, for answers that must show every change made before the call. */
    public Promise<ClassicGroups> confirmedClassic() {
        return node.metadata().latest().then(_ -> classic());
    }

    /** Gives a group's offsets for a topic, by partition. */
    Promise<Map<Integer, Long>> committed(String group, TopicState topic) throws RequestException {
        return describeOffsets(group)
                .map(description -> description.getPartitionsList().stream()
                        .filter(partition ->
                                partition.getTopic().equals(topic.getName()) && partition.hasCommittedOffset())
                        .collect(Collectors.toMap(GroupPartition::getPartition, GroupPartition::getCommittedOffset)))
                .recover(failure -> RequestException.of(failure).reason() == ERROR_REASON_NOT_FOUND
                        ? Promise.of(Map.of())
                        : Promise.failed(failure));
    }

    private Promise<DescribeConsumerGroupResponse> describeOffsets(String group) throws RequestException {
        return call(GroupCall.newBuilder().setDescribe(checkGroup(group)), TIMEOUT)
                .map(GroupReply::getDescription);
    }

    private Promise<GroupReply> call(GroupCall.Builder draft, Duration timeout) {
        GroupCall call = draft.build();
        return offsetsLog()
                .then(log -> cluster.partitions()
                        .leaders()
                        .call(
                                log,
                                timeout,
                                leader -> coordinatorOn(leader).answer(call),
                                PeerRequest.newBuilder().setGroup(call),
                                PeerResponse::getGroup));
    }

    private Promise<PartitionId> offsetsLog() {
        return node.metadata()
                .view()
                .until(metadata -> metadata.topic(PartitionId.OFFSETS_TOPIC).isPresent(), TIMEOUT)
                .map(_ -> PartitionId.of(
                        node.metadata()
                                .current()
                                .topic(PartitionId.OFFSETS_TOPIC)
                                .orElseThrow(() -> new RequestException(
                                        ERROR_REASON_NO_LEADER, "the cluster is waiting for its seeds to join")),
                        0));
    }

    private Coordinator coordinatorOn(Leader leader) {
        if (coordinator == null || !coordinator.isOn(leader)) {
            coordinator = Coordinator.start(node, leader);
        }
        return coordinator;
    }

    private static String checkGroup(String name) throws RequestException {
        return Names.checkText("group", name);
    }
}
