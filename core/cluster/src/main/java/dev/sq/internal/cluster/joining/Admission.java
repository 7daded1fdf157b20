package dev.sq.internal.cluster.joining;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_ALREADY_EXISTS;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_BUSY;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_CONFLICT;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;

import dev.sq.internal.cluster.base.LevelTooLow;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.proto.JoinReply;
import dev.sq.internal.cluster.proto.Member;
import dev.sq.internal.cluster.proto.MetadataCommand;
import dev.sq.internal.cluster.proto.NodeFile;
import dev.sq.internal.cluster.proto.PeerRequest;
import dev.sq.internal.cluster.proto.PeerResponse;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.protocol.FeatureLevel;
import java.time.Duration;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** Lets a node into this one's cluster. A node with a known id and another disk takes the place of the earlier one. */
public final class Admission {
    private static final Duration CONFIRM_TIMEOUT = Duration.ofSeconds(2);

    private final NodeContext node;

    public Admission(NodeContext node) {
        this.node = node;
    }

    public Promise<PeerResponse.Builder> answer(PeerRequest request) {
        Member joiner = request.getSender();
        FeatureLevel senders = FeatureLevel.ofField(request.getFeatureLevel());
        return node.metadata()
                .latest()
                .then(metadata -> {
                    if (!senders.isAtLeast(metadata.featureLevel())) {
                        throw new RequestException(
                                ERROR_REASON_CONFLICT,
                                LevelTooLow.ofOtherNode(joiner.getId(), senders, metadata.featureLevel()));
                    }
                    if (metadata.members().isEmpty()) {
                        throw new RequestException(ERROR_REASON_NO_LEADER, "the cluster is being founded");
                    }
                    Member holder = metadata.members().get(joiner.getId());
                    Member.Builder replacing =
                            joiner.toBuilder().setIncarnation(holder == null ? 0 : holder.getIncarnation());
                    return refuseIfTaken(holder, joiner)
                            .then(_ -> confirm(joiner))
                            .then(_ -> node.metadata()
                                    .propose(MetadataCommand.newBuilder().setAdmit(replacing)));
                })
                .map(_ -> {
                    Map<String, Member> members =
                            new TreeMap<>(node.metadata().current().members());
                    Member admitted = members.remove(joiner.getId());
                    if (admitted == null || admitted.getDiskId() != joiner.getDiskId()) {
                        throw new RequestException(ERROR_REASON_BUSY, "another node is joining under the same id");
                    }
                    members.put(node.id(), node.peers().self());
                    NodeFile.Builder file = NodeFile.newBuilder()
                            .setSelf(admitted)
                            .setClusterId(node.peers().clusterId())
                            .setFounder(node.peers().founder())
                            .addAllPeers(members.values());
                    return PeerResponse.newBuilder()
                            .setJoin(JoinReply.newBuilder().setAdmitted(file));
                });
    }

    /** A request can be late, and must not let a disk that is gone take the place of its successor. */
    private Promise<Done> confirm(Member joiner) {
        return node.peers()
                .callAt(joiner, PeerRequest.newBuilder().setConfirmJoin(true), CONFIRM_TIMEOUT)
                .recover(_ -> Promise.of(PeerResponse.getDefaultInstance()))
                .map(response -> {
                    if (response.getJoin().getUnformed().getNode().getDiskId() != joiner.getDiskId()) {
                        throw new RequestException(
                                ERROR_REASON_NO_LEADER,
                                node.id() + " cannot reach this node at " + joiner.getAddress()
                                        + " (SQ_ADVERTISED_HOST)");
                    }
                    return Done.DONE;
                });
    }

    private Promise<Done> refuseIfTaken(@Nullable Member holder, Member joiner) {
        if (holder == null || holder.getDiskId() == joiner.getDiskId()) {
            return Promise.done();
        }
        Promise<Member> answering = holder.getId().equals(node.id())
                ? Promise.of(node.peers().self())
                : node.liveness().probe(holder.getId());
        return answering.recover(_ -> Promise.of(joiner)).map(alive -> {
            if (alive.getDiskId() != joiner.getDiskId()) {
                throw duplicateId(alive);
            }
            return Done.DONE;
        });
    }

    static RequestException duplicateId(Member holder) {
        return new RequestException(
                ERROR_REASON_ALREADY_EXISTS,
                "the node at " + holder.getAddress() + " already has the id " + holder.getId()
                        + "; set another SQ_NODE_ID");
    }
}
