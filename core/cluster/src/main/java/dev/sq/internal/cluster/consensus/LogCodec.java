package dev.sq.internal.cluster.consensus;

import dev.sq.internal.cluster.proto.ConsensusEntry;
import dev.sq.internal.cluster.proto.ConsensusGroup;
import dev.sq.internal.cluster.proto.GroupChange;
import dev.sq.internal.cluster.proto.GroupChangeKind;
import dev.sq.internal.cluster.proto.MetadataCommand;
import dev.sq.internal.cluster.proto.MetadataSnapshot;
import io.microraft.MembershipChangeMode;
import io.microraft.RaftEndpoint;
import io.microraft.model.RaftModelFactory;
import io.microraft.model.groupop.UpdateRaftGroupMembersOp;
import io.microraft.model.impl.DefaultRaftModelFactory;
import io.microraft.model.log.LogEntry;
import io.microraft.model.log.RaftGroupMembersView;
import io.microraft.model.log.SnapshotChunk;
import java.util.Collection;

/** Converts MicroRaft's entries and snapshots to and from the form in which they are stored and sent. */
final class LogCodec {
    static final RaftModelFactory MODELS = new DefaultRaftModelFactory();

    private LogCodec() {}

    static ConsensusEntry encode(LogEntry entry) {
        ConsensusEntry.Builder out =
                ConsensusEntry.newBuilder().setIndex(entry.getIndex()).setTerm(entry.getTerm());
        if (entry.getOperation() instanceof UpdateRaftGroupMembersOp change) {
            return out.setGroupChange(GroupChange.newBuilder()
                            .setGroup(group(0, change.getMembers(), change.getVotingMembers()))
                            .setMember(Endpoint.encode(change.getEndpoint()))
                            .setKind(
                                    switch (change.getMode()) {
                                        case ADD_LEARNER -> GroupChangeKind.GROUP_CHANGE_KIND_ADD_LEARNER;
                                        case ADD_OR_PROMOTE_TO_FOLLOWER -> GroupChangeKind.GROUP_CHANGE_KIND_PROMOTE;
                                        case REMOVE_MEMBER -> GroupChangeKind.GROUP_CHANGE_KIND_REMOVE;
                                    }))
                    .build();
        }
        return out.setCommand((MetadataCommand) entry.getOperation()).build();
    }

    static LogEntry decode(ConsensusEntry entry) {
        GroupChange change = entry.getGroupChange();
        Object operation = entry.hasGroupChange()
                ? MODELS.createUpdateRaftGroupMembersOpBuilder()
                        .setMembers(Endpoint.of(change.getGroup().getMembersList()))
                        .setVotingMembers(Endpoint.of(change.getGroup().getVotersList()))
                        .setEndpoint(Endpoint.of(change.getMember()))
                        .setMode(decode(change.getKind()))
                        .build()
                : entry.getCommand();
        return MODELS.createLogEntryBuilder()
                .setIndex(entry.getIndex())
                .setTerm(entry.getTerm())
                .setOperation(operation)
                .build();
    }

    static MembershipChangeMode decode(GroupChangeKind kind) {
        return switch (kind) {
            case GROUP_CHANGE_KIND_ADD_LEARNER -> MembershipChangeMode.ADD_LEARNER;
            case GROUP_CHANGE_KIND_PROMOTE -> MembershipChangeMode.ADD_OR_PROMOTE_TO_FOLLOWER;
            case GROUP_CHANGE_KIND_REMOVE -> MembershipChangeMode.REMOVE_MEMBER;
            case GROUP_CHANGE_KIND_UNSPECIFIED, UNRECOGNIZED ->
                throw new IllegalArgumentException("unknown change of members");
        };
    }

    static ConsensusGroup encode(RaftGroupMembersView view) {
        return group(view.getLogIndex(), view.getMembers(), view.getVotingMembers());
    }

    static RaftGroupMembersView decode(ConsensusGroup group) {
        return MODELS.createRaftGroupMembersViewBuilder()
                .setLogIndex(group.getLogIndex())
                .setMembers(Endpoint.of(group.getMembersList()))
                .setVotingMembers(Endpoint.of(group.getVotersList()))
                .build();
    }

    /** A snapshot is always a single chunk. */
    static SnapshotChunk chunk(long index, int term, ConsensusGroup group, MetadataSnapshot metadata) {
        return MODELS.createSnapshotChunkBuilder()
                .setIndex(index)
                .setTerm(term)
                .setOperation(metadata)
                .setSnapshotChunkIndex(0)
                .setSnapshotChunkCount(1)
                .setGroupMembersView(decode(group))
                .build();
    }

    static ConsensusGroup group(long logIndex, Collection<RaftEndpoint> members, Collection<RaftEndpoint> voters) {
        return ConsensusGroup.newBuilder()
                .setLogIndex(logIndex)
                .addAllMembers(Endpoint.encode(members))
                .addAllVoters(Endpoint.encode(voters))
                .build();
    }
}
