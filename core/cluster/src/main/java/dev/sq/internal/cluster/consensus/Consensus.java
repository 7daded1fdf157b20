package dev.sq.internal.cluster.consensus;

import dev.sq.internal.cluster.proto.ConsensusMember;
import dev.sq.internal.cluster.proto.GroupChangeKind;
import dev.sq.internal.cluster.proto.Member;
import dev.sq.internal.cluster.proto.MetadataCommand;
import dev.sq.internal.cluster.proto.Outcome;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import io.microraft.report.RaftGroupMembers;
import java.util.Optional;
import java.util.Set;

/** The group that agrees on the metadata, as the event loop sees it. */
public interface Consensus {
    /** How many members can be catching up at once. */
    int MAX_LEARNERS = RaftGroupMembers.MAX_LEARNER_COUNT;

    /** Who is in the group. {@code isChanging} while a change of members is not committed yet. */
    record Group(Set<ConsensusMember> members, Set<ConsensusMember> voters, boolean isChanging) {}

    /** Only the leader takes commands. A failure leaves open whether the command will be applied. */
    Promise<Outcome> replicate(MetadataCommand command);

    /** Gives an index that covers every command committed before the call. Only the leader can. */
    Promise<Long> readIndex();

    /** The id of the node that leads, as far as this one knows. */
    Optional<String> leader();

    Group group();

    /** Makes one change of members, unless it promotes a learner that has not caught up. Only the leader can. */
    Promise<Done> change(ConsensusMember member, GroupChangeKind kind);

    Promise<Done> transferLeadership(ConsensusMember to);

    Promise<Done> stop();

    static ConsensusMember memberOf(Member node) {
        return ConsensusMember.newBuilder()
                .setNodeId(node.getId())
                .setIncarnation(node.getIncarnation())
                .build();
    }
}
