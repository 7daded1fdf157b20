package dev.sq.internal.cluster.control;

import dev.sq.internal.cluster.consensus.Consensus;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.consensus.StallWatch;
import dev.sq.internal.cluster.proto.ConsensusMember;
import dev.sq.internal.cluster.proto.GroupChangeKind;
import dev.sq.internal.cluster.proto.Member;
import dev.sq.internal.cluster.proto.MetadataCommand;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.Stalls;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;

/** Makes the consensus group match the cluster's members, one change at a time. A new member votes once it has caught up. */
final class GroupMembership {
    private static final Duration GRACE = Duration.ofSeconds(30);

    private final NodeContext node;
    private final StallWatch stall;
    private final Consensus consensus;
    private Promise<?> step = Promise.done();

    GroupMembership(NodeContext node, Consensus consensus) {
        this.node = node;
        this.consensus = consensus;
        stall = new StallWatch(node, Stalls.Job.ofNode("membership"), GRACE);
    }

    void clearStall() {
        stall.cleared();
    }

    void adjust() {
        if (!step.isDone() || consensus.group().isChanging()) {
            return;
        }
        nextStep()
                .ifPresentOrElse(
                        next -> {
                            // The metadata that the step was chosen by may be from before this node took over.
                            step = node.metadata()
                                    .latest()
                                    .then(_ -> nextStep().map(Supplier::get).orElseGet(Promise::done));
                            step.onResult(
                                    _ -> {
                                        stall.cleared();
                                        adjust();
                                    },
                                    stall::failed);
                        },
                        stall::cleared);
    }

    private Optional<Supplier<Promise<Done>>> nextStep() {
        ClusterMetadata metadata = node.metadata().current();
        Consensus.Group group = consensus.group();
        List<Member> drained = metadata.members().values().stream()
                .filter(member -> member.getDraining() && !metadata.holdsReplicas(member.getId()))
                .toList();
        List<ConsensusMember> wanted = metadata.members().values().stream()
                .filter(member -> !drained.contains(member))
                .map(Consensus::memberOf)
                .toList();
        for (ConsensusMember member : group.members()) {
            if (!wanted.contains(member) && canSpare(member, group)) {
                return member.getNodeId().equals(node.id())
                        ? successor().map(next -> () -> consensus.transferLeadership(next))
                        : Optional.of(() -> consensus.change(member, GroupChangeKind.GROUP_CHANGE_KIND_REMOVE));
            }
        }
        for (Member member : drained) {
            if (!group.members().contains(Consensus.memberOf(member))) {
                return Optional.of(() -> node.metadata()
                        .propose(MetadataCommand.newBuilder().setExpel(member))
                        .discard());
            }
        }
        if (metadata.awaitedNodes() > 0 && group.voters().size() >= metadata.awaitedNodes()) {
            return Optional.of(() -> node.metadata()
                    .propose(MetadataCommand.newBuilder().setFormed(true))
                    .discard());
        }
        boolean hasRoomForLearner = group.members().size() - group.voters().size() < Consensus.MAX_LEARNERS;
        for (ConsensusMember member : wanted) {
            if (!group.members().contains(member) && hasRoomForLearner) {
                return Optional.of(() -> consensus.change(member, GroupChangeKind.GROUP_CHANGE_KIND_ADD_LEARNER));
            }
        }
        return wanted.stream()
                .filter(member -> group.members().contains(member)
                        && !group.voters().contains(member)
                        && node.liveness().isUp(member.getNodeId()))
                .findFirst()
                .map(member -> () -> consensus.change(member, GroupChangeKind.GROUP_CHANGE_KIND_PROMOTE));
    }

    /** Whether the other voters that are up would still be a majority. */
    private boolean canSpare(ConsensusMember member, Consensus.Group group) {
        List<ConsensusMember> rest =
                group.voters().stream().filter(voter -> !voter.equals(member)).toList();
        return rest.stream()
                        .filter(voter -> hasItsDisk(voter) && node.liveness().isUp(voter.getNodeId()))
                        .count()
                > rest.size() / 2;
    }

    /** Liveness goes by the node's id, so it takes a voter whose disk is gone for up once a new one answers in its place. */
    private boolean hasItsDisk(ConsensusMember voter) {
        Member member = node.metadata().current().members().get(voter.getNodeId());
        return member != null && Consensus.memberOf(member).equals(voter);
    }

    /** Asks another voter to lead, and returns whether there is one. */
    boolean handOver() {
        Optional<ConsensusMember> next = successor();
        if (step.isDone()) {
            next.ifPresent(voter -> step = consensus.transferLeadership(voter));
        }
        return next.isPresent();
    }

    private Optional<ConsensusMember> successor() {
        Map<String, Member> members = node.metadata().current().members();
        return consensus.group().voters().stream()
                .filter(voter -> !voter.getNodeId().equals(node.id())
                        && hasItsDisk(voter)
                        && node.liveness().canLead(voter.getNodeId()))
                .min(Comparator.comparing(voter -> members.getOrDefault(voter.getNodeId(), Member.getDefaultInstance())
                        .getDraining()));
    }
}
