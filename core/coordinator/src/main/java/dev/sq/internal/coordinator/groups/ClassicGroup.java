package dev.sq.internal.coordinator.groups;

import static dev.sq.internal.coordinator.groups.MembershipException.Reason.INSTANCE_REPLACED;
import static dev.sq.internal.coordinator.groups.MembershipException.Reason.NO_COMMON_PROTOCOL;
import static dev.sq.internal.coordinator.groups.MembershipException.Reason.REBALANCING;
import static dev.sq.internal.coordinator.groups.MembershipException.Reason.UNKNOWN_MEMBER;
import static dev.sq.internal.coordinator.groups.MembershipException.Reason.WRONG_GENERATION;

import com.google.protobuf.ByteString;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.proto.ClassicGeneration;
import dev.sq.internal.cluster.proto.ClassicMember;
import dev.sq.internal.cluster.proto.ProtocolOffer;
import dev.sq.internal.coordinator.groups.ClassicGroups.Joined;
import dev.sq.internal.coordinator.groups.ClassicGroups.Phase;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A group whose members assign the partitions themselves. All join; one of them is given everyone's offers and sends
 * back the assignments; and those are stored before any member gets its own, so that a new coordinator can go on with the
 * same generation.
 */
final class ClassicGroup implements Roster.Members {
    private static final class Participant {
        ClassicMember stored;
        long heardMillis;
        Promise<Joined> joining = Promise.failed(new MembershipException(REBALANCING));
        Promise<ByteString> syncing = Promise.of(ByteString.EMPTY);

        Participant(ClassicMember stored, long now) {
            this.stored = stored;
            heardMillis = now;
        }

        boolean isWaiting() {
            return !joining.isDone() || !syncing.isDone();
        }

        void fail(Exception cause) {
            joining.fail(cause);
            syncing.fail(cause);
        }
    }

    private final NodeContext node;
    private final Function<ClassicGeneration, Promise<Done>> store;
    private final SortedMap<String, Participant> members = new TreeMap<>();

    /** Ids that have been given out and not yet used, each with the time at which it lapses. */
    private final Map<String, Long> promised = new TreeMap<>();

    /** All of the generation but its members. */
    private final ClassicGeneration.Builder current;

    private Phase phase;
    private long phaseStartMillis;

    ClassicGroup(NodeContext node, ClassicGeneration last, Function<ClassicGeneration, Promise<Done>> store) {
        this.node = node;
        this.store = store;
        last.getMembersList().forEach(member -> members.put(member.getId(), new Participant(member, node.now())));
        current = last.toBuilder().clearMembers();
        phase = members.isEmpty() ? Phase.EMPTY : Phase.STABLE;
    }

    /** With {@code idFirst}, a new member only gets its id, so that a join which it gives up on leaves no ghost. */
    Promise<Joined> join(ClassicMember applicant, String protocolType, boolean idFirst) throws MembershipException {
        Participant known = applicant.getId().isEmpty()
                ? instance(applicant.getInstanceId()).orElse(null)
                : members.get(applicant.getId());
        checkCompatible(applicant, protocolType, known);
        if (!applicant.getId().isEmpty() && promised.remove(applicant.getId()) == null) {
            return rejoin(member(applicant.getId(), applicant.getInstanceId()), applicant, protocolType);
        }
        String name = applicant.getInstanceId().isEmpty() ? applicant.getClientId() : applicant.getInstanceId();
        String id = applicant.getId().isEmpty()
                ? "%.200s-%016x".formatted(name, node.io().random().nextLong())
                : applicant.getId();
        if (applicant.getId().isEmpty() && applicant.getInstanceId().isEmpty() && idFirst) {
            promised.put(id, node.now() + applicant.getSessionTimeoutMs());
            return Promise.of(new Joined(id, Phase.EMPTY, ClassicGeneration.getDefaultInstance()));
        }
        Participant member = new Participant(applicant.toBuilder().setId(id).build(), node.now());
        Optional<Participant> former = instance(applicant.getInstanceId());
        members.put(id, member);
        return former.isPresent() ? replace(former.get(), member, protocolType) : awaitGeneration(member, protocolType);
    }

    /** A member that only missed its answer gets it again. The leader joins to have the partitions assigned anew. */
    private Promise<Joined> rejoin(Participant member, ClassicMember applicant, String protocolType) {
        boolean isSame = member.stored.getOffersList().equals(applicant.getOffersList());
        member.stored = applicant.toBuilder()
                .setInstanceId(member.stored.getInstanceId())
                .setAssignment(member.stored.getAssignment())
                .build();
        return isSame && (phase == Phase.ASSIGNING || (phase == Phase.STABLE && !leads(member)))
                ? Promise.of(new Joined(applicant.getId(), phase, generation()))
                : awaitGeneration(member, protocolType);
    }

    /** A static member that has restarted takes over its assignment, and disturbs nobody. */
    private Promise<Joined> replace(Participant former, Participant member, String protocolType) {
        String id = member.stored.getId();
        members.remove(former.stored.getId());
        former.fail(new MembershipException(INSTANCE_REPLACED));
        member.stored = member.stored.toBuilder()
                .setAssignment(former.stored.getAssignment())
                .build();
        if (leads(former)) {
            current.setLeader(id);
        }
        if (phase != Phase.STABLE || !chooseProtocol().equals(current.getProtocol())) {
            return awaitGeneration(member, protocolType);
        }
        ClassicGeneration generation = generation();
        return store.apply(generation).map(_ -> new Joined(id, Phase.STABLE, generation));
    }

    private Promise<Joined> awaitGeneration(Participant member, String protocolType) {
        Promise<Joined> joining = new Promise<>();
        member.joining.fail(new MembershipException(REBALANCING));
        member.joining = joining;
        current.setProtocolType(protocolType);
        rebalance();
        return joining;
    }

    /** Gives the caller's assignment. Only the leader's {@code assignments} count. */
    Promise<ByteString> sync(Claim claim, Map<String, ByteString> assignments) throws MembershipException {
        heartbeat(claim);
        Participant member = inGeneration(claim);
        if (phase == Phase.STABLE) {
            return Promise.of(member.stored.getAssignment());
        }
        if (!member.syncing.isDone()) {
            return member.syncing;
        }
        Promise<ByteString> syncing = new Promise<>();
        member.syncing = syncing;
        if (leads(member)) {
            members.forEach((id, each) -> each.stored = each.stored.toBuilder()
                    .setAssignment(assignments.getOrDefault(id, ByteString.EMPTY))
                    .build());
            BooleanSupplier stillWanted = () -> phase == Phase.ASSIGNING && current.getNumber() == claim.generation();
            store.apply(generation())
                    .onResult(
                            _ -> {
                                if (stillWanted.getAsBoolean()) {
                                    enter(Phase.STABLE);
                                    List.copyOf(members.values())
                                            .forEach(each -> each.syncing.succeed(each.stored.getAssignment()));
                                }
                            },
                            _ -> {
                                if (stillWanted.getAsBoolean()) {
                                    rebalance();
                                }
                            });
        }
        return syncing;
    }

    void heartbeat(Claim claim) throws MembershipException {
        inGeneration(claim);
        if (phase == Phase.JOINING) {
            throw new MembershipException(REBALANCING);
        }
    }

    /** Members commit until the next generation begins. Others may commit only while there are no members. */
    void checkMayCommit(Claim claim) throws MembershipException {
        if (claim.generation() >= 0 || !members.isEmpty()) {
            inGeneration(claim);
            if (phase == Phase.ASSIGNING) {
                throw new MembershipException(REBALANCING);
            }
        }
    }

    /** A static member can be removed by its instance id alone. */
    void leave(String memberId, String instanceId) throws MembershipException {
        if (promised.remove(memberId) == null) {
            String id = memberId.isEmpty()
                    ? instance(instanceId).map(member -> member.stored.getId()).orElse("")
                    : memberId;
            remove(List.of(member(id, instanceId)));
        }
    }

    @Override
    public void removeAll() {
        remove(List.copyOf(members.values()));
    }

    @Override
    public void tick() {
        promised.values().removeIf(lapse -> lapse < node.now());
        members.values().stream().filter(Participant::isWaiting).forEach(member -> member.heardMillis = node.now());
        int patience = members.values().stream()
                .mapToInt(member -> member.stored.getRebalanceTimeoutMs())
                .max()
                .orElse(0);
        boolean overdue = phase != Phase.STABLE && node.now() - phaseStartMillis > patience;
        remove(members.values().stream()
                .filter(member -> node.now() - member.heardMillis > member.stored.getSessionTimeoutMs()
                        || (overdue && holdsUp(member)))
                .toList());
        if (overdue
                && phase == Phase.JOINING
                && node.now() - phaseStartMillis > patience
                && members.values().stream().anyMatch(Participant::isWaiting)) {
            beginGeneration();
        }
    }

    /** A static member that does not join again keeps its place until its session ends. */
    private boolean holdsUp(Participant member) {
        return !member.isWaiting()
                && (phase == Phase.ASSIGNING || member.stored.getInstanceId().isEmpty());
    }

    private void remove(List<Participant> gone) {
        gone.forEach(member -> members.remove(member.stored.getId()));
        gone.forEach(member -> member.fail(new MembershipException(UNKNOWN_MEMBER)));
        if (!gone.isEmpty()) {
            rebalance();
        }
    }

    private void rebalance() {
        if (phase != Phase.JOINING) {
            enter(Phase.JOINING);
            List.copyOf(members.values()).forEach(member -> member.syncing.fail(new MembershipException(REBALANCING)));
        }
        if (members.isEmpty()) {
            enter(Phase.EMPTY);
            // If this is lost, the next coordinator waits out the sessions of members that are gone.
            var _ = store.apply(generation());
        } else if (members.values().stream().allMatch(Participant::isWaiting)) {
            beginGeneration();
        }
    }

    private void beginGeneration() {
        enter(Phase.ASSIGNING);
        List<Participant> joined =
                members.values().stream().filter(Participant::isWaiting).toList();
        Participant leader = joined.stream().filter(this::leads).findFirst().orElse(joined.getFirst());
        current.setNumber(current.getNumber() + 1).setProtocol(chooseProtocol()).setLeader(leader.stored.getId());
        ClassicGeneration generation = generation();
        joined.forEach(
                member -> member.joining.succeed(new Joined(member.stored.getId(), Phase.ASSIGNING, generation)));
    }

    private void enter(Phase next) {
        phase = next;
        phaseStartMillis = node.now();
    }

    /** Each member votes for the first of its offers that all have made. */
    private String chooseProtocol() {
        Set<String> common = commonOffers(
                members.values().stream().map(member -> member.stored).toList());
        Map<String, Integer> votes = new TreeMap<>();
        members.values()
                .forEach(member -> votes.merge(
                        offered(member.stored).stream()
                                .filter(common::contains)
                                .findFirst()
                                .orElseThrow(),
                        1,
                        Integer::sum));
        return Collections.max(votes.entrySet(), Map.Entry.comparingByValue()).getKey();
    }

    private void checkCompatible(ClassicMember applicant, String protocolType, @Nullable Participant itself)
            throws MembershipException {
        List<ClassicMember> together = Stream.concat(
                        Stream.of(applicant),
                        members.values().stream()
                                .filter(member -> !member.equals(itself))
                                .map(member -> member.stored))
                .toList();
        if (protocolType.isEmpty()
                || (!members.isEmpty() && !protocolType.equals(current.getProtocolType()))
                || commonOffers(together).isEmpty()) {
            throw new MembershipException(NO_COMMON_PROTOCOL);
        }
    }

    private static Set<String> commonOffers(List<ClassicMember> all) {
        Set<String> common = new TreeSet<>(offered(all.getFirst()));
        all.forEach(member -> common.retainAll(offered(member)));
        return common;
    }

    private static List<String> offered(ClassicMember member) {
        return member.getOffersList().stream().map(ProtocolOffer::getName).toList();
    }

    private Participant inGeneration(Claim claim) throws MembershipException {
        Participant member = member(claim.memberId(), claim.instanceId());
        if (claim.generation() != current.getNumber()) {
            throw new MembershipException(WRONG_GENERATION);
        }
        member.heardMillis = node.now();
        return member;
    }

    private Participant member(String id, String instanceId) throws MembershipException {
        Participant member =
                instanceId.isEmpty() ? members.get(id) : instance(instanceId).orElse(null);
        if (member == null || !member.stored.getId().equals(id)) {
            throw new MembershipException(member == null ? UNKNOWN_MEMBER : INSTANCE_REPLACED);
        }
        return member;
    }

    private Optional<Participant> instance(String instanceId) {
        return instanceId.isEmpty()
                ? Optional.empty()
                : members.values().stream()
                        .filter(member -> member.stored.getInstanceId().equals(instanceId))
                        .findFirst();
    }

    private boolean leads(Participant member) {
        return member.stored.getId().equals(current.getLeader());
    }

    ClassicGeneration generation() {
        ClassicGeneration.Builder generation = current.clone();
        members.values().forEach(member -> generation.addMembers(member.stored));
        return generation.build();
    }

    Phase phase() {
        return phase;
    }

    long sizeBytes() {
        return members.values().stream()
                .mapToLong(member -> member.stored.getSerializedSize())
                .sum();
    }

    @Override
    public Set<String> memberIds() {
        return members.keySet();
    }

    @Override
    public int places() {
        return members.size() + promised.size();
    }

    @Override
    public void abandon(Exception cause) {
        List.copyOf(members.values()).forEach(member -> member.fail(cause));
    }
}
