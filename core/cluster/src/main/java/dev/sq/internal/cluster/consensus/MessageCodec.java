package dev.sq.internal.cluster.consensus;

import static dev.sq.internal.cluster.consensus.LogCodec.MODELS;
import static java.util.Objects.requireNonNull;

import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.proto.ConsensusMessage;
import dev.sq.internal.cluster.proto.ConsensusMessageKind;
import dev.sq.internal.cluster.proto.MetadataSnapshot;
import io.microraft.RaftEndpoint;
import io.microraft.model.log.SnapshotChunk;
import io.microraft.model.message.AppendEntriesFailureResponse;
import io.microraft.model.message.AppendEntriesRequest;
import io.microraft.model.message.AppendEntriesSuccessResponse;
import io.microraft.model.message.InstallSnapshotRequest;
import io.microraft.model.message.InstallSnapshotResponse;
import io.microraft.model.message.PreVoteRequest;
import io.microraft.model.message.PreVoteResponse;
import io.microraft.model.message.RaftMessage;
import io.microraft.model.message.TriggerLeaderElectionRequest;
import io.microraft.model.message.VoteRequest;
import io.microraft.model.message.VoteResponse;

/** Converts MicroRaft's messages to and from the form in which they are sent. */
final class MessageCodec {
    static final String GROUP = "metadata";

    private MessageCodec() {}

    static ConsensusMessage encode(RaftEndpoint to, RaftMessage message) {
        ConsensusMessage.Builder out = ConsensusMessage.newBuilder()
                .setFrom(Endpoint.encode(message.getSender()))
                .setTo(Endpoint.encode(to))
                .setTerm(message.getTerm());
        switch (message) {
            case AppendEntriesRequest append ->
                out.setKind(ConsensusMessageKind.CONSENSUS_MESSAGE_KIND_APPEND)
                        .setLogIndex(append.getPreviousLogIndex())
                        .setLogTerm(append.getPreviousLogTerm())
                        .setCommitIndex(append.getCommitIndex())
                        .addAllEntries(append.getLogEntries().stream()
                                .map(LogCodec::encode)
                                .toList())
                        .setQueryNumber(append.getQuerySequenceNumber())
                        .setFlowNumber(append.getFlowControlSequenceNumber());
            case AppendEntriesSuccessResponse appended ->
                out.setKind(ConsensusMessageKind.CONSENSUS_MESSAGE_KIND_APPENDED)
                        .setLogIndex(appended.getLastLogIndex())
                        .setQueryNumber(appended.getQuerySequenceNumber())
                        .setFlowNumber(appended.getFlowControlSequenceNumber());
            case AppendEntriesFailureResponse refused ->
                out.setKind(ConsensusMessageKind.CONSENSUS_MESSAGE_KIND_APPEND_REFUSED)
                        .setLogIndex(refused.getExpectedNextIndex())
                        .setQueryNumber(refused.getQuerySequenceNumber())
                        .setFlowNumber(refused.getFlowControlSequenceNumber());
            case InstallSnapshotRequest snapshot -> encodeSnapshot(snapshot, out);
            case InstallSnapshotResponse wanted ->
                out.setKind(ConsensusMessageKind.CONSENSUS_MESSAGE_KIND_SNAPSHOT_WANTED)
                        .setLogIndex(wanted.getSnapshotIndex())
                        .setQueryNumber(wanted.getQuerySequenceNumber())
                        .setFlowNumber(wanted.getFlowControlSequenceNumber());
            case PreVoteRequest preVote ->
                out.setKind(ConsensusMessageKind.CONSENSUS_MESSAGE_KIND_PRE_VOTE)
                        .setLogIndex(preVote.getLastLogIndex())
                        .setLogTerm(preVote.getLastLogTerm());
            case PreVoteResponse preVoted ->
                out.setKind(ConsensusMessageKind.CONSENSUS_MESSAGE_KIND_PRE_VOTED)
                        .setFlag(preVoted.isGranted());
            case VoteRequest vote ->
                out.setKind(ConsensusMessageKind.CONSENSUS_MESSAGE_KIND_VOTE)
                        .setLogIndex(vote.getLastLogIndex())
                        .setLogTerm(vote.getLastLogTerm())
                        .setFlag(vote.isSticky());
            case VoteResponse voted ->
                out.setKind(ConsensusMessageKind.CONSENSUS_MESSAGE_KIND_VOTED).setFlag(voted.isGranted());
            case TriggerLeaderElectionRequest takeOver ->
                out.setKind(ConsensusMessageKind.CONSENSUS_MESSAGE_KIND_TAKE_OVER)
                        .setLogIndex(takeOver.getLastLogIndex())
                        .setLogTerm(takeOver.getLastLogTerm());
            default -> throw new IllegalArgumentException("unknown message " + message);
        }
        return out.build();
    }

    private static void encodeSnapshot(InstallSnapshotRequest request, ConsensusMessage.Builder out) {
        out.setKind(ConsensusMessageKind.CONSENSUS_MESSAGE_KIND_SNAPSHOT)
                .setLogIndex(request.getSnapshotIndex())
                .setLogTerm(request.getSnapshotTerm())
                .setFlag(request.isSenderLeader())
                .setGroup(LogCodec.encode(request.getGroupMembersView()))
                .addAllSnapshotHolders(Endpoint.encode(requireNonNull(request.getSnapshottedMembers())))
                .setQueryNumber(request.getQuerySequenceNumber())
                .setFlowNumber(request.getFlowControlSequenceNumber());
        SnapshotChunk chunk = request.getSnapshotChunk();
        if (chunk != null) {
            out.setSnapshot((MetadataSnapshot) chunk.getOperation());
        }
    }

    static RaftMessage decode(ConsensusMessage in) throws RequestException {
        Endpoint from = Endpoint.of(in.getFrom());
        int term = in.getTerm();
        return switch (in.getKind()) {
            case CONSENSUS_MESSAGE_KIND_APPEND ->
                MODELS.createAppendEntriesRequestBuilder()
                        .setGroupId(GROUP)
                        .setSender(from)
                        .setTerm(term)
                        .setPreviousLogIndex(in.getLogIndex())
                        .setPreviousLogTerm(in.getLogTerm())
                        .setCommitIndex(in.getCommitIndex())
                        .setLogEntries(in.getEntriesList().stream()
                                .map(LogCodec::decode)
                                .toList())
                        .setQuerySequenceNumber(in.getQueryNumber())
                        .setFlowControlSequenceNumber(in.getFlowNumber())
                        .build();
            case CONSENSUS_MESSAGE_KIND_APPENDED ->
                MODELS.createAppendEntriesSuccessResponseBuilder()
                        .setGroupId(GROUP)
                        .setSender(from)
                        .setTerm(term)
                        .setLastLogIndex(in.getLogIndex())
                        .setQuerySequenceNumber(in.getQueryNumber())
                        .setFlowControlSequenceNumber(in.getFlowNumber())
                        .build();
            case CONSENSUS_MESSAGE_KIND_APPEND_REFUSED ->
                MODELS.createAppendEntriesFailureResponseBuilder()
                        .setGroupId(GROUP)
                        .setSender(from)
                        .setTerm(term)
                        .setExpectedNextIndex(in.getLogIndex())
                        .setQuerySequenceNumber(in.getQueryNumber())
                        .setFlowControlSequenceNumber(in.getFlowNumber())
                        .build();
            case CONSENSUS_MESSAGE_KIND_SNAPSHOT ->
                MODELS.createInstallSnapshotRequestBuilder()
                        .setGroupId(GROUP)
                        .setSender(from)
                        .setTerm(term)
                        .setSenderLeader(in.getFlag())
                        .setSnapshotIndex(in.getLogIndex())
                        .setSnapshotTerm(in.getLogTerm())
                        .setTotalSnapshotChunkCount(1)
                        .setSnapshotChunk(
                                in.hasSnapshot()
                                        ? LogCodec.chunk(
                                                in.getLogIndex(), in.getLogTerm(), in.getGroup(), in.getSnapshot())
                                        : null)
                        .setSnapshottedMembers(Endpoint.of(in.getSnapshotHoldersList()))
                        .setGroupMembersView(LogCodec.decode(in.getGroup()))
                        .setQuerySequenceNumber(in.getQueryNumber())
                        .setFlowControlSequenceNumber(in.getFlowNumber())
                        .build();
            case CONSENSUS_MESSAGE_KIND_SNAPSHOT_WANTED ->
                MODELS.createInstallSnapshotResponseBuilder()
                        .setGroupId(GROUP)
                        .setSender(from)
                        .setTerm(term)
                        .setSnapshotIndex(in.getLogIndex())
                        .setRequestedSnapshotChunkIndex(0)
                        .setQuerySequenceNumber(in.getQueryNumber())
                        .setFlowControlSequenceNumber(in.getFlowNumber())
                        .build();
            case CONSENSUS_MESSAGE_KIND_PRE_VOTE ->
                MODELS.createPreVoteRequestBuilder()
                        .setGroupId(GROUP)
                        .setSender(from)
                        .setTerm(term)
                        .setLastLogIndex(in.getLogIndex())
                        .setLastLogTerm(in.getLogTerm())
                        .build();
            case CONSENSUS_MESSAGE_KIND_PRE_VOTED ->
                MODELS.createPreVoteResponseBuilder()
                        .setGroupId(GROUP)
                        .setSender(from)
                        .setTerm(term)
                        .setGranted(in.getFlag())
                        .build();
            case CONSENSUS_MESSAGE_KIND_VOTE ->
                MODELS.createVoteRequestBuilder()
                        .setGroupId(GROUP)
                        .setSender(from)
                        .setTerm(term)
                        .setLastLogIndex(in.getLogIndex())
                        .setLastLogTerm(in.getLogTerm())
                        .setSticky(in.getFlag())
                        .build();
            case CONSENSUS_MESSAGE_KIND_VOTED ->
                MODELS.createVoteResponseBuilder()
                        .setGroupId(GROUP)
                        .setSender(from)
                        .setTerm(term)
                        .setGranted(in.getFlag())
                        .build();
            case CONSENSUS_MESSAGE_KIND_TAKE_OVER ->
                MODELS.createTriggerLeaderElectionRequestBuilder()
                        .setGroupId(GROUP)
                        .setSender(from)
                        .setTerm(term)
                        .setLastLogIndex(in.getLogIndex())
                        .setLastLogTerm(in.getLogTerm())
                        .build();
            case CONSENSUS_MESSAGE_KIND_UNSPECIFIED, UNRECOGNIZED ->
                throw RequestException.invalid("unknown consensus message");
        };
    }
}
