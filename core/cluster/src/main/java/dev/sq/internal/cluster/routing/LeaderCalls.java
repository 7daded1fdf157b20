package dev.sq.internal.cluster.routing;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.proto.PartitionState;
import dev.sq.internal.cluster.proto.PeerRequest;
import dev.sq.internal.cluster.proto.PeerResponse;
import dev.sq.internal.cluster.replica.Leader;
import dev.sq.internal.cluster.replica.Replicas;
import dev.sq.internal.io.Promise;
import java.io.IOException;
import java.time.Duration;
import java.util.Optional;

/** Makes calls that can be repeated at whichever node leads a partition. */
public final class LeaderCalls {
    private static final Duration RETRY_PAUSE = Duration.ofMillis(100);

    /** A deposed leader usually says so itself, and its answer tells whether a write happened. */
    private static final Duration LAST_WORD = Duration.ofMillis(300);

    private final NodeContext node;
    private final Replicas replicas;

    LeaderCalls(NodeContext node, Replicas replicas) {
        this.node = node;
        this.replicas = replicas;
    }

    /**
     * Calls the leader, and after a passing failure the next one, for about as long as a write may wait.
     *
     * @param timeout for one call at a leader that stays in office
     */
    public <T> Promise<T> call(
            PartitionId id,
            Duration timeout,
            Promise.Step<Leader, Promise<T>> local,
            PeerRequest.Builder remote,
            Promise.Step<PeerResponse, T> answer) {
        long deadline = node.now() + node.settings().replicationTimeout().toMillis();
        Promise<T> result = new Promise<>();
        Promise.repeat(() -> {
                    PartitionState partition = state(id);
                    Promise<T> attempt;
                    if (partition.getLeader().equals(node.id())) {
                        attempt = established(id).then(local);
                    } else {
                        attempt = partition.getLeader().isEmpty()
                                ? Promise.failed(noLeader(id))
                                : callRemote(id, partition, remote, timeout).map(answer);
                    }
                    return attempt.map(value -> {
                                result.succeed(value);
                                return false;
                            })
                            .recover(failure -> {
                                if (!RequestException.of(failure).isPassing() || node.now() >= deadline) {
                                    throw failure;
                                }
                                return node.metadata()
                                        .view()
                                        .until(now -> !now.partition(id).equals(Optional.of(partition)), RETRY_PAUSE)
                                        .map(_ -> true);
                            });
                })
                .onResult(_ -> {}, result::fail);
        return result;
    }

    /** Gives this node's role, once it knows what is committed. */
    public Promise<Leader> established(PartitionId id) {
        return replicas.leader(id)
                .then(leader ->
                        leader.isActive() ? leader.established().map(_ -> leader) : Promise.failed(noLeader(id)))
                .within(node.io().loop(), node.settings().replicationTimeout(), () -> noLeader(id));
    }

    /** Calls the leader of one epoch, and does not wait long for it once that epoch is over. */
    Promise<PeerResponse> callRemote(
            PartitionId id, PartitionState partition, PeerRequest.Builder request, Duration timeout) {
        Promise<PeerResponse> result = new Promise<>();
        node.peers()
                .call(
                        partition.getLeader(),
                        request.setMetadataIndex(node.metadata().current().index()),
                        timeout)
                .forwardTo(result);
        Promise<Boolean> over = node.metadata()
                .view()
                .until(
                        now -> now.partition(id).map(PartitionState::getEpoch).orElse(-1L) != partition.getEpoch(),
                        timeout);
        result.whenDone(() -> over.succeed(false));
        over.onResult(
                deposed -> {
                    if (deposed) {
                        node.io()
                                .loop()
                                .schedule(
                                        LAST_WORD,
                                        () -> result.fail(new IOException(partition.getLeader() + " stopped leading "
                                                + id + " without answering")));
                    }
                },
                result::fail);
        return result;
    }

    PartitionState state(PartitionId id) throws RequestException {
        return node.metadata().current().partition(id).orElseThrow(() -> RequestException.topicGone(id.topic()));
    }

    static RequestException noLeader(PartitionId id) {
        return new RequestException(
                ERROR_REASON_NO_LEADER, id + " has no leader that a majority of its replicas follows");
    }
}
