package dev.sq.internal.coordinator.groups;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_ALREADY_EXISTS;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_GROUP_ACTIVE;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NOT_FOUND;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;

import dev.sq.internal.cluster.base.Names;
import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.proto.GroupCall;
import dev.sq.internal.cluster.proto.GroupReply;
import dev.sq.internal.cluster.proto.GroupScope;
import dev.sq.internal.cluster.proto.OffsetRecord;
import dev.sq.internal.cluster.proto.OffsetRecordKind;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.cluster.replica.Leader;
import dev.sq.internal.coordinator.log.Commit;
import dev.sq.internal.coordinator.log.OffsetLog;
import dev.sq.internal.coordinator.log.OffsetTable;
import dev.sq.internal.io.Promise;
import dev.sq.proto.v1.AckRequest;
import dev.sq.proto.v1.AssignedPartition;
import dev.sq.proto.v1.Assignment;
import dev.sq.proto.v1.DescribeConsumerGroupResponse;
import dev.sq.proto.v1.GroupHeartbeatRequest;
import dev.sq.proto.v1.GroupPartition;
import dev.sq.proto.v1.JoinGroupRequest;
import dev.sq.proto.v1.JoinGroupResponse;
import dev.sq.proto.v1.PartitionOffset;
import dev.sq.proto.v1.RewoundOffset;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Answers for all consumer groups during one epoch of the offsets' log. */
public final class Coordinator {
    /** The longest session or rebalance timeout. */
    public static final Duration LONGEST_WAIT = Duration.ofMinutes(30);

    private static final Duration SHORTEST_WAIT = Duration.ofMillis(100);
    private static final Duration DEFAULT_SESSION = Duration.ofSeconds(10);
    private static final Duration DEFAULT_REBALANCE = Duration.ofMinutes(5);
    private static final Duration TICK = Duration.ofMillis(100);

    private static final int MAX_TOPICS_PER_MEMBER = 100;
    private static final GroupReply NOTHING = GroupReply.getDefaultInstance();

    private final NodeContext node;
    private final Leader leader;
    private final OffsetLog log;
    private final Roster roster = new Roster();
    private final GroupQuotas quotas;
    private @Nullable ClassicGroups classic;

    private Coordinator(NodeContext node, Leader leader) {
        this.node = node;
        this.leader = leader;
        log = new OffsetLog(node, leader);
        quotas = new GroupQuotas(node, log, roster);
    }

    public static Coordinator start(NodeContext node, Leader leader) {
        Coordinator coordinator = new Coordinator(node, leader);
        coordinator.tick();
        return coordinator;
    }

    public boolean isOn(Leader role) {
        return leader.equals(role);
    }

    /** Refuses a request to join that breaks a limit. */
    public static void check(JoinGroupRequest request) throws RequestException {
        Names.checkText("member", request.getMemberId());
        if (request.getTopicsCount() == 0 || request.getTopicsCount() > MAX_TOPICS_PER_MEMBER) {
            throw RequestException.invalid("a member reads 1 to " + MAX_TOPICS_PER_MEMBER + " topics");
        }
        for (int millis : List.of(request.getSessionTimeoutMs(), request.getRebalanceTimeoutMs())) {
            if (millis != 0 && !isAllowedWait(millis)) {
                throw RequestException.invalid(
                        "a member's timeouts are from 100 ms to 30 minutes, not " + millis + " ms");
            }
        }
    }

    static boolean isAllowedWait(int millis) {
        return millis >= SHORTEST_WAIT.toMillis() && millis <= LONGEST_WAIT.toMillis();
    }

    /**
     * Completes once the log has been read, and the members that it names are back in their groups. It fails on a node that
     * has lost the majority, whose members must go and find the coordinator that may have taken over.
     */
    public Promise<ClassicGroups> classic() {
        return node.metadata().recent().then(_ -> log.current()).map(_ -> {
            if (!leader.isActive()) {
                throw moved();
            }
            if (classic == null) {
                classic = new ClassicGroups(node, log, roster, quotas);
            }
            return classic;
        });
    }

    public Promise<GroupReply> answer(GroupCall call) {
        // A coordinator that has been cut off must not show offsets that its successor has moved on from.
        Promise<?> confirmed = call.hasDescribe() || call.hasJoin() || call.hasList()
                ? node.metadata().latest()
                : Promise.done();
        return confirmed.then(_ -> classic()).then(_ -> {
            OffsetTable table = log.table();

            return switch (call.getCallCase()) {
                case JOIN -> join(call.getJoin(), table, call.getScope());
                case HEARTBEAT -> heartbeat(call.getHeartbeat());
                case LEAVE -> {
                    group(call.getLeave().getConsumerGroup())
                            .leave(call.getLeave().getMemberId());
                    yield Promise.of(NOTHING);
                }
                case ACK -> ack(call.getAck(), call.getTopicId(), call.getScope());
                case CREATE -> create(call.getCreate(), table, call.getScope());
                case DELETE -> delete(call.getDelete(), table);
                case LIST ->
                    Promise.of(GroupReply.newBuilder()
                            .addAllNames(roster.names(table))
                            .build());
                case DESCRIBE -> Promise.of(describe(call.getDescribe(), table));
                case RESET -> {
                    checkIdle(call.getReset().getGroup());
                    yield write(call.getScope(), call.getReset().toBuilder());
                }
                case REWIND -> rewind(call.getRewind(), table);
                case CALL_NOT_SET -> throw RequestException.invalid("unknown call");
            };
        });
    }

    private Promise<GroupReply> join(JoinGroupRequest request, OffsetTable table, GroupScope scope)
            throws RequestException {
        String name = request.getConsumerGroup();
        Group group = group(name);
        if (!group.memberIds().contains(request.getMemberId())) {
            quotas.checkNewMember(scope, name);
            roster.checkRoom(group);
            table.checkRoomForGroup(name);
        }
        roster.put(name, group);
        return group.join(
                        request.getMemberId(),
                        Set.copyOf(request.getTopicsList()),
                        request.getSessionTimeoutMs() == 0
                                ? DEFAULT_SESSION
                                : Duration.ofMillis(request.getSessionTimeoutMs()),
                        request.getRebalanceTimeoutMs() == 0
                                ? DEFAULT_REBALANCE
                                : Duration.ofMillis(request.getRebalanceTimeoutMs()))
                .then(share -> log.current().map(latest -> {
                    Map<String, Assignment.Builder> byTopic = new TreeMap<>();
                    for (PartitionId id : share.partitions()) {
                        AssignedPartition.Builder partition =
                                AssignedPartition.newBuilder().setPartition(id.partition());
                        Optional.ofNullable(latest.commits(name, id.topic(), id.topicId())
                                        .get(id.partition()))
                                .map(Commit::offset)
                                .ifPresent(partition::setCommittedOffset);
                        byTopic.computeIfAbsent(
                                        id.topic(),
                                        topic -> Assignment.newBuilder()
                                                .setTopic(topic)
                                                .setTopicId(Long.toString(id.topicId())))
                                .addPartitions(partition);
                    }
                    JoinGroupResponse.Builder joined =
                            JoinGroupResponse.newBuilder().setGeneration(share.generation());
                    byTopic.values().forEach(joined::addAssignments);
                    return GroupReply.newBuilder().setJoined(joined).build();
                }));
    }

    private Promise<GroupReply> heartbeat(GroupHeartbeatRequest request) throws RequestException {
        return group(request.getConsumerGroup())
                .heartbeat(request.getMemberId(), request.getGeneration(), request.getWaitMs())
                .map(rebalancing ->
                        GroupReply.newBuilder().setRebalancing(rebalancing).build());
    }

    private Promise<GroupReply> ack(AckRequest request, long topicId, GroupScope scope) throws RequestException {
        Group group = group(request.getConsumerGroup());
        for (PartitionOffset each : request.getOffsetsList()) {
            group.checkMayCommit(
                    request.getMemberId(),
                    request.getGeneration(),
                    new PartitionId(request.getTopic(), topicId, each.getPartition()));
        }
        return write(
                scope,
                OffsetRecord.newBuilder()
                        .setKind(OffsetRecordKind.OFFSET_RECORD_KIND_ADVANCE)
                        .setGroup(request.getConsumerGroup())
                        .setTopic(request.getTopic())
                        .setTopicId(topicId)
                        .addAllOffsets(request.getOffsetsList()));
    }

    private Promise<GroupReply> create(String name, OffsetTable table, GroupScope scope) throws RequestException {
        if (roster.names(table).contains(name)) {
            throw new RequestException(ERROR_REASON_ALREADY_EXISTS, "the group " + name + " already exists");
        }
        return write(
                scope,
                OffsetRecord.newBuilder()
                        .setKind(OffsetRecordKind.OFFSET_RECORD_KIND_SET)
                        .setGroup(name));
    }

    private Promise<GroupReply> delete(String name, OffsetTable table) throws RequestException {
        checkExists(name, table);
        checkIdle(name);
        return log.write(OffsetRecord.newBuilder()
                        .setKind(OffsetRecordKind.OFFSET_RECORD_KIND_DELETE_GROUP)
                        .setGroup(name)
                        .build())
                .map(_ -> NOTHING);
    }

    /** A group with members is moved too, and loses them: they would read on, and commit, from where they were. */
    private Promise<GroupReply> rewind(OffsetRecord ends, OffsetTable table) throws RequestException {
        GroupReply.Builder reply = GroupReply.newBuilder();
        List<Promise<GroupReply>> writes = new ArrayList<>();
        for (String name : List.copyOf(table.groups())) {
            Map<Integer, Commit> commits = table.commits(name, ends.getTopic(), ends.getTopicId());
            OffsetRecord.Builder record = ends.toBuilder()
                    .setKind(OffsetRecordKind.OFFSET_RECORD_KIND_SET)
                    .setGroup(name)
                    .clearOffsets();
            for (PartitionOffset end : ends.getOffsetsList()) {
                Commit commit = commits.get(end.getPartition());
                if (commit != null && commit.offset() > end.getOffset()) {
                    record.addOffsets(end);
                    reply.addRewound(RewoundOffset.newBuilder()
                            .setGroup(name)
                            .setPartition(end.getPartition())
                            .setFromOffset(commit.offset())
                            .setToOffset(end.getOffset()));
                }
            }
            if (record.getOffsetsCount() > 0) {
                writes.add(write(GroupScope.getDefaultInstance(), record));
                roster.find(name, Roster.Members.class).ifPresent(Roster.Members::removeAll);
            }
        }
        return Promise.all(writes).map(_ -> reply.build());
    }

    private GroupReply describe(String name, OffsetTable table) throws RequestException {
        checkExists(name, table);
        Group group = roster.find(name, Group.class).orElseGet(() -> new Group(node, name));
        DescribeConsumerGroupResponse.Builder description =
                DescribeConsumerGroupResponse.newBuilder().addAllMemberIds(roster.memberIds(name));
        for (TopicState topic : topicsOf(name, table)) {
            Map<Integer, Commit> committed = table.commits(name, topic.getName(), topic.getId());
            for (int number = 0; number < topic.getPartitionsCount(); number++) {
                GroupPartition.Builder partition = GroupPartition.newBuilder()
                        .setTopic(topic.getName())
                        .setPartition(number)
                        .setMemberId(group.ownerOf(PartitionId.of(topic, number)));
                Optional.ofNullable(committed.get(number)).map(Commit::offset).ifPresent(partition::setCommittedOffset);
                description.addPartitions(partition);
            }
        }
        return GroupReply.newBuilder().setDescription(description).build();
    }

    /** Of every group, in every topic that {@link #describe} shows for it. */
    public Promise<List<Bookmark>> bookmarks() {
        return classic().map(_ -> {
            OffsetTable table = log.table();
            List<Bookmark> all = new ArrayList<>();
            for (String name : roster.names(table)) {
                for (TopicState topic : topicsOf(name, table)) {
                    Map<Integer, Long> offsets = new TreeMap<>();
                    table.commits(name, topic.getName(), topic.getId())
                            .forEach((partition, commit) -> offsets.put(partition, commit.offset()));
                    all.add(new Bookmark(name, topic, offsets));
                }
            }
            return all;
        });
    }

    /** Those that a group's members read, or that it has committed for. */
    private Collection<TopicState> topicsOf(String name, OffsetTable table) {
        Map<String, TopicState> topics = new TreeMap<>();
        Stream.concat(
                        roster.find(name, Group.class).stream().flatMap(group -> group.topics().stream()),
                        table.topics(name, node.metadata().current()))
                .forEach(topic -> topics.put(topic.getName(), topic));
        return topics.values();
    }

    private Promise<GroupReply> write(GroupScope scope, OffsetRecord.Builder record) throws RequestException {
        return quotas.write(scope, record.build()).map(_ -> NOTHING);
    }

    private void tick() {
        if (leader.isActive()) {
            roster.tick();
            node.io().loop().schedule(TICK, this::tick);
        } else {
            roster.abandon(moved());
        }
    }

    /** A group that is not in memory is one without members. */
    private Group group(String name) throws RequestException {
        Optional<Group> group = roster.find(name, Group.class);
        if (group.isEmpty() && !roster.memberIds(name).isEmpty()) {
            throw new RequestException(
                    ERROR_REASON_GROUP_ACTIVE,
                    "the group " + name + " has Kafka clients as members, and cannot have others beside them");
        }
        return group.orElseGet(() -> new Group(node, name));
    }

    private void checkExists(String name, OffsetTable table) throws RequestException {
        if (!table.groups().contains(name) && roster.memberIds(name).isEmpty()) {
            throw new RequestException(ERROR_REASON_NOT_FOUND, "there is no group " + name);
        }
    }

    private void checkIdle(String name) throws RequestException {
        if (!roster.memberIds(name).isEmpty()) {
            throw new RequestException(
                    ERROR_REASON_GROUP_ACTIVE, "the group " + name + " has members; stop its consumers first");
        }
    }

    private static RequestException moved() {
        return new RequestException(ERROR_REASON_NO_LEADER, "another node coordinates the groups now");
    }
}
