package dev.sq.internal.coordinator.groups;

import static dev.sq.internal.coordinator.groups.MembershipException.Reason.BAD_SESSION_TIMEOUT;
import static dev.sq.internal.coordinator.groups.MembershipException.Reason.NO_COMMON_PROTOCOL;
import static dev.sq.internal.coordinator.groups.MembershipException.Reason.UNKNOWN_MEMBER;

import com.google.protobuf.ByteString;
import dev.sq.internal.cluster.base.Names;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.proto.ClassicGeneration;
import dev.sq.internal.cluster.proto.ClassicMember;
import dev.sq.internal.cluster.proto.GroupScope;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.coordinator.log.Commit;
import dev.sq.internal.coordinator.log.OffsetLog;
import dev.sq.internal.coordinator.log.OffsetTable;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;

/** The coordinator's side for clients of Kafka's classic group protocol. Offsets and group names are shared with all others. */
public final class ClassicGroups {
    public static final int MAX_NOTE_CHARS = 4096;

    private static final int MAX_OFFERS = 32;
    static final long MAX_MEMBER_BYTES = 16 * 1024 * 1024;

    /** Where a group is in its cycle. */
    public enum Phase {
        EMPTY,
        JOINING,
        ASSIGNING,
        STABLE
    }

    /** The answer to a join. In the phase EMPTY it has only an id, with which to join again. */
    public record Joined(String memberId, Phase phase, ClassicGeneration generation) {}

    /** A group of any kind. Members that are not classic have only their ids. */
    public record Description(Phase phase, ClassicGeneration generation) {}

    private final NodeContext node;
    private final OffsetLog log;
    private final Roster roster;
    private final GroupQuotas quotas;

    ClassicGroups(NodeContext node, OffsetLog log, Roster roster, GroupQuotas quotas) {
        this.node = node;
        this.log = log;
        this.roster = roster;
        this.quotas = quotas;
        log.table().generations().forEach((name, last) -> roster.put(name, newGroup(name, last)));
    }

    public Promise<Joined> join(
            String name, ClassicMember applicant, String protocolType, boolean idFirst, GroupScope scope)
            throws RequestException, MembershipException {
        ClassicGroup group = group(name, NO_COMMON_PROTOCOL);
        if (!Coordinator.isAllowedWait(applicant.getSessionTimeoutMs())) {
            throw new MembershipException(BAD_SESSION_TIMEOUT);
        }
        if (applicant.getOffersCount() > MAX_OFFERS || protocolType.length() > MAX_NOTE_CHARS) {
            throw new MembershipException(NO_COMMON_PROTOCOL);
        }
        if (applicant.getId().isEmpty()) {
            quotas.checkNewMember(scope, name);
            roster.checkRoom(group);
            log.table().checkRoomForGroup(name);
        }
        checkRoom(scope, applicant.getSerializedSize());
        roster.put(name, group);
        return group.join(applicant, protocolType, idFirst);
    }

    public Promise<ByteString> sync(String name, Claim claim, Map<String, ByteString> assignments, GroupScope scope)
            throws RequestException, MembershipException {
        ClassicGroup group = group(name, UNKNOWN_MEMBER);
        if (!assignments.isEmpty()) {
            checkRoom(
                    scope,
                    assignments.values().stream().mapToLong(ByteString::size).sum());
        }
        return group.sync(claim, assignments);
    }

    public void heartbeat(String name, Claim claim) throws RequestException, MembershipException {
        group(name, UNKNOWN_MEMBER).heartbeat(claim);
    }

    public void leave(String name, String memberId, String instanceId) throws RequestException, MembershipException {
        group(name, UNKNOWN_MEMBER).leave(memberId, instanceId);
    }

    /** Sets offsets, forward or back, by partition. */
    public Promise<Done> commit(
            String name, Claim claim, TopicState topic, Map<Integer, Commit> commits, GroupScope scope)
            throws RequestException, MembershipException {
        group(name, UNKNOWN_MEMBER).checkMayCommit(claim);
        return quotas.write(scope, OffsetTable.setting(name, topic.getName(), topic.getId(), commits));
    }

    /** A group's offsets, by topic and partition. */
    public Map<String, Map<Integer, Commit>> commits(String name) {
        Map<String, Map<Integer, Commit>> commits = new TreeMap<>();
        log.table()
                .topics(name, node.metadata().current())
                .forEach(topic ->
                        commits.put(topic.getName(), log.table().commits(name, topic.getName(), topic.getId())));
        return commits;
    }

    public Set<String> names() {
        return roster.names(log.table());
    }

    public Optional<Description> describe(String name) {
        if (roster.memberIds(name).isEmpty()) {
            return Optional.of(new Description(Phase.EMPTY, ClassicGeneration.getDefaultInstance()))
                    .filter(_ -> log.table().groups().contains(name));
        }
        return roster.find(name, ClassicGroup.class)
                .map(group -> new Description(group.phase(), group.generation()))
                .or(() -> {
                    ClassicGeneration.Builder others = ClassicGeneration.newBuilder();
                    roster.memberIds(name)
                            .forEach(id ->
                                    others.addMembers(ClassicMember.newBuilder().setId(id)));
                    return Optional.of(new Description(Phase.STABLE, others.build()));
                });
    }

    private void checkRoom(GroupScope scope, long moreBytes) throws RequestException {
        quotas.checkMemberBytes(scope, moreBytes);
        OffsetTable.checkLimit(
                roster.all(ClassicGroup.class)
                                        .mapToLong(ClassicGroup::sizeBytes)
                                        .sum()
                                + moreBytes
                        <= MAX_MEMBER_BYTES,
                "all subscriptions and assignments together have at most " + MAX_MEMBER_BYTES + " bytes");
    }

    private ClassicGroup group(String name, MembershipException.Reason ifOfAnotherKind)
            throws RequestException, MembershipException {
        Optional<ClassicGroup> group = roster.find(Names.checkText("group", name), ClassicGroup.class);
        if (group.isEmpty() && !roster.memberIds(name).isEmpty()) {
            throw new MembershipException(ifOfAnotherKind);
        }
        return group.orElseGet(() -> newGroup(name, ClassicGeneration.getDefaultInstance()));
    }

    private ClassicGroup newGroup(String name, ClassicGeneration last) {
        return new ClassicGroup(node, last, generation -> log.write(OffsetTable.storing(name, generation)));
    }
}
