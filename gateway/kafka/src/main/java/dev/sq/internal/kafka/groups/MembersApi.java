package dev.sq.internal.kafka.groups;

import static dev.sq.internal.access.Right.WRITE;

import com.google.common.base.Strings;
import com.google.protobuf.ByteString;
import dev.sq.internal.broker.Broker;
import dev.sq.internal.cluster.proto.ClassicGeneration;
import dev.sq.internal.cluster.proto.ClassicMember;
import dev.sq.internal.cluster.proto.ProtocolOffer;
import dev.sq.internal.coordinator.groups.Claim;
import dev.sq.internal.coordinator.groups.ClassicGroups;
import dev.sq.internal.coordinator.groups.MembershipException;
import dev.sq.internal.io.Promise;
import dev.sq.internal.kafka.wire.Parts;
import dev.sq.internal.kafka.wire.Refusal;
import dev.sq.internal.kafka.wire.RequestContext;
import dev.sq.internal.kafka.wire.Rights;
import java.util.HashMap;
import java.util.Map;
import org.apache.kafka.common.message.HeartbeatRequestData;
import org.apache.kafka.common.message.HeartbeatResponseData;
import org.apache.kafka.common.message.JoinGroupRequestData;
import org.apache.kafka.common.message.JoinGroupResponseData;
import org.apache.kafka.common.message.JoinGroupResponseData.JoinGroupResponseMember;
import org.apache.kafka.common.message.LeaveGroupRequestData;
import org.apache.kafka.common.message.LeaveGroupRequestData.MemberIdentity;
import org.apache.kafka.common.message.LeaveGroupResponseData;
import org.apache.kafka.common.message.LeaveGroupResponseData.MemberResponse;
import org.apache.kafka.common.message.SyncGroupRequestData;
import org.apache.kafka.common.message.SyncGroupResponseData;
import org.apache.kafka.common.protocol.Errors;
import org.jspecify.annotations.Nullable;

/** JoinGroup, SyncGroup, Heartbeat and LeaveGroup. */
public final class MembersApi {
    private static final int FIRST_JOIN_WITH_ID_FIRST = 4;
    private static final int FIRST_JOIN_THAT_SKIPS_ASSIGNMENT = 9;
    private static final int FIRST_LEAVE_WITH_MANY = 3;

    private final Broker broker;

    public MembersApi(Broker broker) {
        this.broker = broker;
    }

    static Claim claim(String memberId, @Nullable String instanceId, int generation) {
        return new Claim(memberId, Strings.nullToEmpty(instanceId), generation);
    }

    public Promise<JoinGroupResponseData> join(JoinGroupRequestData request, RequestContext caller) {
        ClassicMember.Builder applicant = ClassicMember.newBuilder()
                .setId(request.memberId())
                .setInstanceId(Strings.nullToEmpty(request.groupInstanceId()))
                .setClientId(caller.clientId())
                .setClientHost("/" + caller.client().remoteHost())
                .setSessionTimeoutMs(request.sessionTimeoutMs())
                .setRebalanceTimeoutMs(
                        request.rebalanceTimeoutMs() < 0 ? request.sessionTimeoutMs() : request.rebalanceTimeoutMs());
        request.protocols()
                .forEach(offer -> applicant.addOffers(ProtocolOffer.newBuilder()
                        .setName(offer.name())
                        .setMetadata(ByteString.copyFrom(offer.metadata()))));
        return Parts.orElse(
                () -> groups(request.groupId(), caller.rights())
                        .then(groups -> groups.join(
                                request.groupId(),
                                applicant.build(),
                                request.protocolType(),
                                caller.version() >= FIRST_JOIN_WITH_ID_FIRST,
                                caller.rights().holder().groupScope()))
                        .map(joined -> answer(joined, caller)),
                failure -> new JoinGroupResponseData()
                        .setMemberId(request.memberId())
                        .setErrorCode(Refusal.ofGroup(failure).code()));
    }

    private static JoinGroupResponseData answer(ClassicGroups.Joined joined, RequestContext caller) {
        JoinGroupResponseData response = new JoinGroupResponseData().setMemberId(joined.memberId());
        ClassicGeneration generation = joined.generation();
        if (joined.phase() == ClassicGroups.Phase.EMPTY) {
            return response.setErrorCode(Errors.MEMBER_ID_REQUIRED.code());
        }
        if (generation.getLeader().equals(joined.memberId())) {
            response.setSkipAssignment(joined.phase() == ClassicGroups.Phase.STABLE
                    && caller.version() >= FIRST_JOIN_THAT_SKIPS_ASSIGNMENT);
            generation
                    .getMembersList()
                    .forEach(member -> response.members()
                            .add(new JoinGroupResponseMember()
                                    .setMemberId(member.getId())
                                    .setGroupInstanceId(Strings.emptyToNull(member.getInstanceId()))
                                    .setMetadata(subscription(member, generation))));
        }
        return response.setGenerationId(generation.getNumber())
                .setProtocolType(generation.getProtocolType())
                .setProtocolName(generation.getProtocol())
                .setLeader(generation.getLeader());
    }

    /** What a member has offered for the protocol that was chosen. */
    static byte[] subscription(ClassicMember member, ClassicGeneration generation) {
        return member.getOffersList().stream()
                .filter(offer -> offer.getName().equals(generation.getProtocol()))
                .map(ProtocolOffer::getMetadata)
                .findFirst()
                .orElse(ByteString.EMPTY)
                .toByteArray();
    }

    public Promise<SyncGroupResponseData> sync(SyncGroupRequestData request, Rights rights) {
        Map<String, ByteString> assignments = new HashMap<>();
        request.assignments().forEach(each -> assignments.put(each.memberId(), ByteString.copyFrom(each.assignment())));
        SyncGroupResponseData response = new SyncGroupResponseData();
        return Parts.orElse(
                () -> groups(request.groupId(), rights)
                        .then(groups -> groups.sync(
                                request.groupId(),
                                claim(request.memberId(), request.groupInstanceId(), request.generationId()),
                                assignments,
                                rights.holder().groupScope()))
                        .map(own -> response.setAssignment(own.toByteArray())
                                .setProtocolType(request.protocolType())
                                .setProtocolName(request.protocolName())),
                failure -> response.setErrorCode(Refusal.ofGroup(failure).code()));
    }

    public Promise<HeartbeatResponseData> heartbeat(HeartbeatRequestData request, Rights rights) {
        return Parts.orElse(
                () -> groups(request.groupId(), rights).map(groups -> {
                    groups.heartbeat(
                            request.groupId(),
                            claim(request.memberId(), request.groupInstanceId(), request.generationId()));
                    return new HeartbeatResponseData();
                }),
                failure -> new HeartbeatResponseData()
                        .setErrorCode(Refusal.ofGroup(failure).code()));
    }

    public Promise<LeaveGroupResponseData> leave(LeaveGroupRequestData request, RequestContext caller) {
        LeaveGroupResponseData response = new LeaveGroupResponseData();
        return Parts.orElse(
                () -> groups(request.groupId(), caller.rights()).map(groups -> {
                    if (caller.version() < FIRST_LEAVE_WITH_MANY) {
                        groups.leave(request.groupId(), request.memberId(), "");
                    }
                    for (MemberIdentity member : request.members()) {
                        MemberResponse result = new MemberResponse()
                                .setMemberId(member.memberId())
                                .setGroupInstanceId(member.groupInstanceId());
                        response.members().add(result);
                        try {
                            groups.leave(
                                    request.groupId(),
                                    member.memberId(),
                                    Strings.nullToEmpty(member.groupInstanceId()));
                        } catch (MembershipException refused) {
                            result.setErrorCode(Refusal.ofGroup(refused).code());
                        }
                    }
                    return response;
                }),
                failure -> new LeaveGroupResponseData()
                        .setErrorCode(Refusal.ofGroup(failure).code()));
    }

    private Promise<ClassicGroups> groups(String group, Rights rights) throws Refusal {
        rights.group(WRITE, group);
        return broker.groups().classic();
    }
}
