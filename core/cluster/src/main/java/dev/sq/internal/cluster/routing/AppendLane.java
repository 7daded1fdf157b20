package dev.sq.internal.cluster.routing;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OUTCOME_UNKNOWN;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.peers.PeerRecords;
import dev.sq.internal.cluster.proto.ForwardedBatch;
import dev.sq.internal.cluster.proto.PartitionCall;
import dev.sq.internal.cluster.proto.PartitionState;
import dev.sq.internal.cluster.proto.PeerRequest;
import dev.sq.internal.cluster.replica.Replicas;
import dev.sq.internal.io.Network;
import dev.sq.internal.io.Promise;
import dev.sq.internal.record.RecordBatch;
import dev.sq.proto.v1.AckMode;
import java.time.Duration;
import java.util.Comparator;
import java.util.Optional;
import java.util.PriorityQueue;
import java.util.function.Consumer;

/**
 * Takes one partition's appends to its leader, in order. Those that a leader refuses unwritten go to the next, and later
 * ones wait until the old leader has answered them all, so that none overtakes another.
 */
final class AppendLane {
    private static final Duration RETRY_PAUSE = Duration.ofMillis(100);

    private record Append(long number, RecordBatch batch, AckMode mode, long deadlineMillis, Promise<Long> result) {}

    private final NodeContext node;
    private final Replicas replicas;
    private final LeaderCalls calls;
    private final PartitionId id;
    private final Runnable onIdle;
    private final PriorityQueue<Append> waiting = new PriorityQueue<>(Comparator.comparingLong(Append::number));
    private long nextNumber;
    /** The last append that is, or may be, in the log. An earlier one that was refused can no longer go before it. */
    private long latestTaken;

    private int inFlight;
    private long inFlightEpoch;
    private boolean refused;
    private boolean sending;
    private boolean pausing;

    AppendLane(NodeContext node, Replicas replicas, LeaderCalls calls, PartitionId id, Runnable onIdle) {
        this.node = node;
        this.replicas = replicas;
        this.calls = calls;
        this.id = id;
        this.onIdle = onIdle;
    }

    Promise<Long> append(RecordBatch batch, AckMode mode) {
        Append append = new Append(
                nextNumber++,
                batch,
                mode,
                node.now() + node.settings().replicationTimeout().toMillis(),
                new Promise<>());
        waiting.add(append);
        drain();
        return append.result();
    }

    private void drain() {
        if (sending || pausing) {
            return;
        }
        sending = true;
        while (!waiting.isEmpty() && !pausing) {
            PartitionState partition = node.metadata().current().partition(id).orElse(null);
            if (partition == null) {
                waiting.remove().result().fail(RequestException.topicGone(id.topic()));
            } else if (node.now() >= waiting.element().deadlineMillis()
                    || waiting.element().number() < latestTaken) {
                waiting.remove().result().fail(LeaderCalls.noLeader(id));
            } else if (inFlight > 0 && (refused || partition.getEpoch() != inFlightEpoch)) {
                break;
            } else if (partition.getLeader().isEmpty() || (refused && partition.getEpoch() == inFlightEpoch)) {
                pause(partition);
            } else {
                refused = false;
                send(waiting.remove(), partition);
            }
        }
        sending = false;
        if (waiting.isEmpty() && inFlight == 0 && !pausing) {
            onIdle.run();
        }
    }

    private void pause(PartitionState partition) {
        pausing = true;
        node.metadata()
                .view()
                .until(now -> !now.partition(id).equals(Optional.of(partition)), RETRY_PAUSE)
                .whenDone(() -> {
                    pausing = false;
                    refused = false;
                    drain();
                });
    }

    private void send(Append append, PartitionState partition) {
        inFlight++;
        inFlightEpoch = partition.getEpoch();
        Promise<Long> written = partition.getLeader().equals(node.id())
                ? appendHere(node, replicas, id, append.batch(), append.mode())
                : forward(append, partition);
        Consumer<Long> taken = offset -> {
            latestTaken = Math.max(latestTaken, append.number());
            append.result().succeed(offset);
        };
        written.onResult(taken, failure -> {
            RequestException refusal = RequestException.of(failure);
            if (refusal.reason() == ERROR_REASON_NO_LEADER) {
                refused = true;
                waiting.add(append);
            } else {
                latestTaken = refusal.isPassing() ? Math.max(latestTaken, append.number()) : latestTaken;
                append.result().fail(failure);
            }
        });
        written.whenDone(() -> {
            inFlight--;
            drain();
        });
    }

    static Promise<Long> appendHere(
            NodeContext node, Replicas replicas, PartitionId id, RecordBatch batch, AckMode mode) {
        return replicas.leader(id)
                .within(node.io().loop(), node.settings().replicationTimeout(), () -> LeaderCalls.noLeader(id))
                .then(leader -> leader.append(batch, mode));
    }

    private Promise<Long> forward(Append append, PartitionState partition) {
        // The batch is numbered again in place if this node turns out to lead, but only once this call has been
        // refused.
        ForwardedBatch.Builder batch = ForwardedBatch.newBuilder()
                .setFormat(PeerRecords.tagOf(append.batch().format()))
                .setRecords(PeerRecords.wrap(append.batch().numberFrom(0)))
                .setAckMode(append.mode())
                .setRetryAgeMs(append.batch().retryAgeMillis())
                .setMayStartSequence(append.batch().mayStartSequence());
        append.batch().expectedOffset().ifPresent(batch::setExpectedOffset);
        PeerRequest.Builder request = PeerRequest.newBuilder()
                .setPartition(
                        PartitionCall.newBuilder().setPartition(id.toRef()).setAppend(batch));
        return calls.callRemote(
                        id,
                        partition,
                        request,
                        node.settings().replicationTimeout().plusMillis(500))
                .map(response -> response.getPartition().getOffset())
                .recover(failure -> {
                    throw failure instanceof RequestException || failure instanceof Network.NotSent
                            ? failure
                            : new RequestException(
                                    ERROR_REASON_OUTCOME_UNKNOWN, "outcome unknown: " + failure.getMessage());
                });
    }
}
