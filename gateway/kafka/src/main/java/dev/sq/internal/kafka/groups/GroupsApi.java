package dev.sq.internal.kafka.groups;

import static dev.sq.internal.access.Right.ADMIN;
import static dev.sq.internal.access.Right.READ;
import static dev.sq.internal.access.Right.WRITE;

import com.google.common.base.Strings;
import dev.sq.internal.broker.Broker;
import dev.sq.internal.cluster.proto.ClassicMember;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.coordinator.groups.Claim;
import dev.sq.internal.coordinator.groups.ClassicGroups;
import dev.sq.internal.coordinator.log.Commit;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.kafka.wire.Parts;
import dev.sq.internal.kafka.wire.Refusal;
import dev.sq.internal.kafka.wire.RequestContext;
import dev.sq.internal.kafka.wire.Rights;
import dev.sq.internal.protocol.Protocol;
import dev.sq.proto.v1.DeleteConsumerGroupRequest;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.Callable;
import java.util.function.Predicate;
import org.apache.kafka.common.message.DeleteGroupsRequestData;
import org.apache.kafka.common.message.DeleteGroupsResponseData;
import org.apache.kafka.common.message.DeleteGroupsResponseData.DeletableGroupResult;
import org.apache.kafka.common.message.DeleteGroupsResponseData.DeletableGroupResultCollection;
import org.apache.kafka.common.message.DescribeGroupsRequestData;
import org.apache.kafka.common.message.DescribeGroupsResponseData;
import org.apache.kafka.common.message.DescribeGroupsResponseData.DescribedGroup;
import org.apache.kafka.common.message.DescribeGroupsResponseData.DescribedGroupMember;
import org.apache.kafka.common.message.ListGroupsRequestData;
import org.apache.kafka.common.message.ListGroupsResponseData;
import org.apache.kafka.common.message.ListGroupsResponseData.ListedGroup;
import org.apache.kafka.common.message.OffsetCommitRequestData;
import org.apache.kafka.common.message.OffsetCommitRequestData.OffsetCommitRequestPartition;
import org.apache.kafka.common.message.OffsetCommitRequestData.OffsetCommitRequestTopic;
import org.apache.kafka.common.message.OffsetCommitResponseData;
import org.apache.kafka.common.message.OffsetCommitResponseData.OffsetCommitResponsePartition;
import org.apache.kafka.common.message.OffsetCommitResponseData.OffsetCommitResponseTopic;
import org.apache.kafka.common.message.OffsetFetchRequestData;
import org.apache.kafka.common.message.OffsetFetchResponseData;
import org.apache.kafka.common.message.OffsetFetchResponseData.OffsetFetchResponsePartition;
import org.apache.kafka.common.message.OffsetFetchResponseData.OffsetFetchResponseTopic;
import org.apache.kafka.common.protocol.Errors;

/** OffsetCommit, OffsetFetch, ListGroups, DescribeGroups and DeleteGroups. */
public final class GroupsApi {
    private static final String CONSUMER = "consumer";
    private static final String CLASSIC = "classic";
    private static final int FIRST_FETCH_WITH_OWN_ERROR = 2;
    private static final int FIRST_DESCRIBE_WITH_NOT_FOUND = 6;

    private final Broker broker;

    public GroupsApi(Broker broker) {
        this.broker = broker;
    }

    public Promise<OffsetCommitResponseData> commit(OffsetCommitRequestData request, Rights rights) {
        return Parts.each(request.topics(), topic -> commit(request, topic, rights))
                .map(new OffsetCommitResponseData()::setTopics);
    }

    private Promise<OffsetCommitResponseTopic> commit(
            OffsetCommitRequestData request, OffsetCommitRequestTopic asked, Rights rights) {
        Claim claim =
                MembersApi.claim(request.memberId(), request.groupInstanceId(), request.generationIdOrMemberEpoch());
        Map<Integer, Errors> refused = new HashMap<>();
        Callable<Promise<TopicState>> found = () -> {
            rights.group(WRITE, request.groupId());
            rights.topic(READ, asked.name());
            return Protocol.isTopicName(asked.name())
                    ? broker.topics().find(asked.name())
                    : Promise.failed(new Refusal(Errors.UNKNOWN_TOPIC_OR_PARTITION, ""));
        };
        Promise<Done> written = Promise.attempt(found).then(topic -> {
            Map<Integer, Commit> commits = new TreeMap<>();
            for (OffsetCommitRequestPartition each : asked.partitions()) {
                String note = Strings.nullToEmpty(each.committedMetadata());
                if (each.partitionIndex() < 0 || each.partitionIndex() >= topic.getPartitionsCount()) {
                    refused.put(each.partitionIndex(), Errors.UNKNOWN_TOPIC_OR_PARTITION);
                } else if (note.length() > ClassicGroups.MAX_NOTE_CHARS) {
                    refused.put(each.partitionIndex(), Errors.OFFSET_METADATA_TOO_LARGE);
                } else {
                    commits.put(each.partitionIndex(), new Commit(each.committedOffset(), note));
                }
            }
            return commits.isEmpty()
                    ? Promise.done()
                    : broker.groups()
                            .classic()
                            .then(groups -> groups.commit(
                                    request.groupId(),
                                    claim,
                                    topic,
                                    commits,
                                    rights.holder().groupScope()));
        });
        return Parts.orElse(
                        () -> written.map(_ -> Errors.NONE),
                        failure -> Errors.forCode(Refusal.ofGroup(failure).code()))
                .map(outcome -> new OffsetCommitResponseTopic()
                        .setName(asked.name())
                        .setPartitions(asked.partitions().stream()
                                .map(each -> new OffsetCommitResponsePartition()
                                        .setPartitionIndex(each.partitionIndex())
                                        .setErrorCode(refused.getOrDefault(each.partitionIndex(), outcome)
                                                .code()))
                                .toList()));
    }

    /** A coordinator that has been cut off must not show offsets that its successor has moved on from. */
    public Promise<OffsetFetchResponseData> committed(OffsetFetchRequestData request, RequestContext caller) {
        return Parts.orElse(
                () -> {
                    caller.rights().groupInSight(request.groupId());
                    return broker.groups()
                            .confirmedClassic()
                            .map(groups -> offsets(
                                    request, groups.commits(request.groupId()), Errors.NONE.code(), caller.rights()));
                },
                failure -> caller.version() < FIRST_FETCH_WITH_OWN_ERROR
                        ? offsets(request, Map.of(), Refusal.ofGroup(failure).code(), caller.rights())
                        : new OffsetFetchResponseData()
                                .setErrorCode(Refusal.ofGroup(failure).code()));
    }

    private static OffsetFetchResponseData offsets(
            OffsetFetchRequestData request, Map<String, Map<Integer, Commit>> commits, short error, Rights rights) {
        Map<String, Set<Integer>> wanted = new LinkedHashMap<>();
        if (request.topics() == null) {
            commits.forEach((topic, partitions) -> wanted.put(topic, partitions.keySet()));
            wanted.keySet().removeIf(topic -> !rights.seesTopic(topic));
        } else {
            request.topics()
                    .forEach(topic -> wanted.computeIfAbsent(topic.name(), _ -> new LinkedHashSet<>())
                            .addAll(topic.partitionIndexes()));
        }
        OffsetFetchResponseData response = new OffsetFetchResponseData();
        wanted.forEach((topic, partitions) -> response.topics()
                .add(new OffsetFetchResponseTopic()
                        .setName(topic)
                        .setPartitions(partitions.stream()
                                .map(partition -> {
                                    if (error == Errors.NONE.code() && !rights.seesTopic(topic)) {
                                        return new OffsetFetchResponsePartition()
                                                .setPartitionIndex(partition)
                                                .setCommittedOffset(Commit.NONE.offset())
                                                .setErrorCode(Errors.TOPIC_AUTHORIZATION_FAILED.code());
                                    }
                                    Commit commit = commits.getOrDefault(topic, Map.of())
                                            .getOrDefault(partition, Commit.NONE);
                                    return new OffsetFetchResponsePartition()
                                            .setPartitionIndex(partition)
                                            .setCommittedOffset(commit.offset())
                                            .setMetadata(commit.note())
                                            .setErrorCode(error);
                                })
                                .toList())));
        return response;
    }

    /** A client asks every node, and only the coordinator has any. */
    public Promise<ListGroupsResponseData> list(ListGroupsRequestData request, Rights rights) {
        ListGroupsResponseData response = new ListGroupsResponseData();
        if (broker.groups()
                .coordinatorId()
                .filter(id -> !id.equals(broker.cluster().nodeId()))
                .isPresent()) {
            return Promise.of(response);
        }
        Predicate<String> isWantedState = matching(request.statesFilter());
        Predicate<String> isWantedType = matching(request.typesFilter());
        return Parts.orElse(
                () -> broker.groups()
                        .confirmedClassic()
                        .map(groups -> response.setGroups(groups.names().stream()
                                .filter(rights::seesGroup)
                                .flatMap(name -> groups.describe(name).stream()
                                        .map(group -> new ListedGroup()
                                                .setGroupId(name)
                                                .setProtocolType(typeOf(group))
                                                .setGroupState(stateOf(group))
                                                .setGroupType(CLASSIC)))
                                .filter(group -> isWantedState.test(group.groupState()) && isWantedType.test(CLASSIC))
                                .toList())),
                _ -> response.setErrorCode(Errors.COORDINATOR_NOT_AVAILABLE.code()));
    }

    private static Predicate<String> matching(List<String> filter) {
        Set<String> wanted = new TreeSet<>(String.CASE_INSENSITIVE_ORDER);
        wanted.addAll(filter);
        return value -> wanted.isEmpty() || wanted.contains(value);
    }

    public Promise<DescribeGroupsResponseData> describe(DescribeGroupsRequestData request, RequestContext caller) {
        return Parts.each(new LinkedHashSet<>(request.groups()), name -> {
                    DescribedGroup result =
                            new DescribedGroup().setGroupId(name).setGroupState("Dead");
                    Errors missing =
                            caller.version() >= FIRST_DESCRIBE_WITH_NOT_FOUND ? Errors.GROUP_ID_NOT_FOUND : Errors.NONE;
                    return Parts.orElse(
                            () -> {
                                caller.rights().groupInSight(name);
                                return broker.groups()
                                        .confirmedClassic()
                                        .map(groups -> groups.describe(name)
                                                .map(group -> fill(result, group))
                                                .orElseGet(() -> result.setErrorCode(missing.code())));
                            },
                            failure ->
                                    result.setErrorCode(Refusal.ofGroup(failure).code()));
                })
                .map(new DescribeGroupsResponseData()::setGroups);
    }

    private static DescribedGroup fill(DescribedGroup result, ClassicGroups.Description group) {
        boolean isStable = group.phase() == ClassicGroups.Phase.STABLE;
        for (ClassicMember member : group.generation().getMembersList()) {
            DescribedGroupMember shown = new DescribedGroupMember()
                    .setMemberId(member.getId())
                    .setGroupInstanceId(Strings.emptyToNull(member.getInstanceId()))
                    .setClientId(member.getClientId())
                    .setClientHost(member.getClientHost())
                    .setMemberAssignment(member.getAssignment().toByteArray());
            result.members()
                    .add(
                            isStable
                                    ? shown.setMemberMetadata(MembersApi.subscription(member, group.generation()))
                                    : shown);
        }
        return result.setGroupState(stateOf(group))
                .setProtocolType(typeOf(group))
                .setProtocolData(isStable ? group.generation().getProtocol() : "");
    }

    public Promise<DeleteGroupsResponseData> delete(DeleteGroupsRequestData request, Rights rights) {
        return Parts.each(new LinkedHashSet<>(request.groupsNames()), name -> {
                    DeletableGroupResult result = new DeletableGroupResult().setGroupId(name);
                    return Parts.orElse(
                            () -> {
                                rights.group(ADMIN, name);
                                return broker.groups()
                                        .delete(DeleteConsumerGroupRequest.newBuilder()
                                                .setName(name)
                                                .build())
                                        .map(_ -> result);
                            },
                            failure ->
                                    result.setErrorCode(Refusal.ofGroup(failure).code()));
                })
                .map(results -> new DeleteGroupsResponseData()
                        .setResults(new DeletableGroupResultCollection(results.iterator())));
    }

    private static String typeOf(ClassicGroups.Description group) {
        return group.generation().getProtocolType().isEmpty()
                ? CONSUMER
                : group.generation().getProtocolType();
    }

    private static String stateOf(ClassicGroups.Description group) {
        return switch (group.phase()) {
            case EMPTY -> "Empty";
            case JOINING -> "PreparingRebalance";
            case ASSIGNING -> "CompletingRebalance";
            case STABLE -> "Stable";
        };
    }
}
