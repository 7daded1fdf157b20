package dev.sq.internal.cluster.consensus;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_BUSY;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OUTCOME_UNKNOWN;

import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.peers.Liveness;
import dev.sq.internal.cluster.peers.Peers;
import dev.sq.internal.cluster.proto.ConsensusMember;
import dev.sq.internal.cluster.proto.Member;
import dev.sq.internal.cluster.proto.MetadataCommand;
import dev.sq.internal.cluster.proto.Outcome;
import dev.sq.internal.cluster.proto.PartitionChange;
import dev.sq.internal.cluster.proto.PartitionChanges;
import dev.sq.internal.cluster.proto.PeerRequest;
import dev.sq.internal.cluster.proto.PeerResponse;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.cluster.state.MetadataView;
import dev.sq.internal.io.DiskFullException;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.ThrottledLog;
import java.lang.System.Logger.Level;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.TimeoutException;
import java.util.function.Supplier;

/** Changes and reads the metadata from any node, by way of whichever leads the consensus group. */
public final class MetadataStore {
    private static final System.Logger LOG = System.getLogger(MetadataStore.class.getName());
    private static final Duration TIMEOUT = Duration.ofSeconds(5);
    private static final Duration ATTEMPT_TIMEOUT = Duration.ofSeconds(1);
    private static final Duration RETRY_PAUSE = Duration.ofMillis(25);
    private static final int MAX_WAITING = 2048;
    private static final int MAX_CHANGES_PER_COMMAND = 2000;

    private final Io io;
    private final Peers peers;
    private final Consensus consensus;
    private final MetadataView view;
    private final Liveness liveness;
    private final MetadataSpace space;
    private final Confirmations confirmations = new Confirmations(this::confirm);
    private final ThrottledLog waiting;
    private final List<PartitionChange> changes = new ArrayList<>();
    private Promise<Done> changesProposed = new Promise<>();
    private boolean proposingChanges;
    private int waitingCount;

    public MetadataStore(
            Io io, Peers peers, Consensus consensus, MetadataView view, Liveness liveness, MetadataSpace space) {
        this.space = space;
        this.liveness = liveness;
        this.io = io;
        this.peers = peers;
        this.consensus = consensus;
        this.view = view;
        waiting = new ThrottledLog(LOG, io.clock());
        peers.handle(
                PeerRequest.BodyCase.PROPOSE,
                request -> consensus.replicate(request.getPropose()).map(PeerResponse.newBuilder()::setOutcome));
        peers.handle(
                PeerRequest.BodyCase.READ_INDEX,
                _ -> consensus.readIndex().map(PeerResponse.newBuilder()::setReadIndex));
    }

    public MetadataView view() {
        return view;
    }

    /** May lag behind the cluster; see {@link #latest}. */
    public ClusterMetadata current() {
        return view.current();
    }

    /**
     * Gives metadata that has every change that was committed before the call. A leader that it names is therefore one
     * that had not been replaced when the call began. This rests on a majority's answer, and on no clock.
     */
    public Promise<ClusterMetadata> latest() {
        // The only member has applied every change that anyone has heard of, including the admission of a second.
        Map<String, Member> members = current().members();
        return members.size() == 1 && members.containsKey(peers.self().getId())
                ? Promise.of(current())
                : confirmations.join();
    }

    /** Whether the last try at {@link #latest} found no majority. The node makes one every second. */
    public boolean isInDoubt() {
        return confirmations.isInDoubt() && current().members().size() > 1;
    }

    /** Like {@link #latest}, but without asking unless {@link #isInDoubt}. For answers that may be a few seconds old. */
    public Promise<ClusterMetadata> recent() {
        return isInDoubt() ? latest() : Promise.of(current());
    }

    /** Whether a majority of the nodes that vote answer this one. It asks nobody. */
    public boolean hasQuorum() {
        Set<ConsensusMember> voters = consensus.group().voters();
        return 2
                        * voters.stream()
                                .filter(voter -> liveness.isUp(voter.getNodeId()))
                                .count()
                > voters.size();
    }

    /** Whether there is no use in waiting for a majority, so that a reader had better try another node at once. */
    private boolean isCutOff() {
        return !hasQuorum()
                && consensus
                        .leader()
                        .filter(id -> !id.equals(peers.self().getId()) && liveness.isUp(id))
                        .isEmpty();
    }

    private Promise<ClusterMetadata> confirm() {
        return atLeader(
                        consensus::readIndex,
                        PeerRequest.newBuilder().setReadIndex(true),
                        PeerResponse::getReadIndex,
                        false)
                .then(index -> applied(index, false));
    }

    /** Gives the outcome once this node has applied the command too, or fails with the command's own refusal. */
    public Promise<Outcome> propose(MetadataCommand.Builder draft) {
        MetadataCommand command =
                draft.setRequestId(io.random().nextLong(1, Long.MAX_VALUE)).build();
        try {
            space.admit(command);
        } catch (DiskFullException full) {
            return Promise.failed(RequestException.of(full));
        }
        return atLeader(
                        () -> consensus.replicate(command),
                        PeerRequest.newBuilder().setPropose(command),
                        PeerResponse::getOutcome,
                        true)
                .then(outcome -> applied(outcome.getIndex(), true).map(_ -> {
                    if (outcome.hasFailure()) {
                        throw RequestException.of(outcome.getFailure());
                    }
                    return outcome;
                }));
    }

    /** Proposes a command that does no harm twice, for as long as it takes. */
    public Promise<Done> proposeUntilDone(MetadataCommand.Builder command) {
        return Promise.repeat(() -> propose(command).map(_ -> false).recover(failure -> {
            if (!RequestException.of(failure).isPassing()) {
                throw failure;
            }
            waiting.log(Level.INFO, "waiting for a majority of the cluster's nodes");
            return Promise.of(true);
        }));
    }

    /** Proposes a change along with all others that are waiting. The metadata shows whether it had any effect. */
    public Promise<Done> change(PartitionChange.Builder change) {
        changes.add(change.build());
        if (!proposingChanges) {
            proposingChanges = true;
            io.loop().execute(this::proposeChanges);
        }
        return changesProposed;
    }

    private void proposeChanges() {
        List<Promise<Outcome>> proposals = new ArrayList<>();
        for (int from = 0; from < changes.size(); from += MAX_CHANGES_PER_COMMAND) {
            List<PartitionChange> part =
                    changes.subList(from, Math.min(changes.size(), from + MAX_CHANGES_PER_COMMAND));
            proposals.add(propose(MetadataCommand.newBuilder()
                    .setChangePartitions(PartitionChanges.newBuilder().addAllChanges(part))));
        }
        changes.clear();
        Promise<Done> proposed = changesProposed;
        changesProposed = new Promise<>();
        Promise<Done> all = Promise.all(proposals).discard();
        all.forwardTo(proposed);
        all.whenDone(() -> {
            proposingChanges = !changes.isEmpty();
            if (proposingChanges) {
                io.loop().execute(this::proposeChanges);
            }
        });
    }

    private <T> Promise<T> atLeader(
            Supplier<Promise<T>> local,
            PeerRequest.Builder remote,
            Promise.Step<PeerResponse, T> answer,
            boolean changes) {
        if (waitingCount >= MAX_WAITING) {
            return Promise.failed(
                    new RequestException(ERROR_REASON_BUSY, "too many changes of the metadata are waiting"));
        }
        waitingCount++;
        long deadline = io.clock().monotonicMillis() + TIMEOUT.toMillis();
        Promise<T> result = new Promise<>();
        result.whenDone(() -> waitingCount--);
        boolean[] sent = {false};
        Promise.repeat(() -> {
            Optional<String> leader = consensus.leader();
            if (io.clock().monotonicMillis() >= deadline || (!changes && isCutOff())) {
                result.fail(noMajority(changes && sent[0]));
                return Promise.of(false);
            }
            sent[0] |= leader.isPresent();
            Promise<T> attempt = leader.map(id -> id.equals(peers.self().getId())
                            ? local.get().within(io.loop(), ATTEMPT_TIMEOUT, TimeoutException::new)
                            : peers.call(id, remote, ATTEMPT_TIMEOUT).map(answer))
                    .orElseGet(() -> Promise.failed(noMajority(false)));
            return attempt.map(value -> {
                        result.succeed(value);
                        return false;
                    })
                    .recover(_ -> io.loop().sleep(RETRY_PAUSE).map(_ -> true));
        });
        return result;
    }

    private Promise<ClusterMetadata> applied(long index, boolean changed) {
        return view.until(metadata -> metadata.index() >= index, TIMEOUT).map(caughtUp -> {
            if (!caughtUp) {
                throw noMajority(changed);
            }
            return view.current();
        });
    }

    private static RequestException noMajority(boolean mayHaveChanged) {
        return mayHaveChanged
                ? new RequestException(
                        ERROR_REASON_OUTCOME_UNKNOWN,
                        "outcome unknown: a majority of the cluster's nodes did not confirm the change in time")
                : new RequestException(ERROR_REASON_NO_LEADER, "a majority of the cluster's nodes cannot be reached");
    }
}
