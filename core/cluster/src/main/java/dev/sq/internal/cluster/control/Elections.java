package dev.sq.internal.cluster.control;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.consensus.StallWatch;
import dev.sq.internal.cluster.proto.Elected;
import dev.sq.internal.cluster.proto.FenceReply;
import dev.sq.internal.cluster.proto.FenceRequest;
import dev.sq.internal.cluster.proto.FencedPartition;
import dev.sq.internal.cluster.proto.NewEpoch;
import dev.sq.internal.cluster.proto.PartitionChange;
import dev.sq.internal.cluster.proto.PeerRequest;
import dev.sq.internal.cluster.proto.PeerResponse;
import dev.sq.internal.cluster.replica.Replicas;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import java.lang.System.Logger.Level;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.TimeoutException;

/** Starts a new epoch where a leader has gone silent, and finds a leader for each epoch that has none. */
final class Elections {
    private static final System.Logger LOG = System.getLogger(Elections.class.getName());
    private static final Duration VOTE_TIMEOUT = Duration.ofSeconds(2);

    /** How long a quorum waits for the other replicas, among which the preferred leader may be. */
    private static final Duration STRAGGLER_WAIT = Duration.ofMillis(200);

    private static final Duration RETRY_PAUSE = Duration.ofMillis(200);

    private static final Duration GRACE = Duration.ofSeconds(5);

    private record Epoch(PartitionId partition, long number) {}

    private final NodeContext node;
    private final Replicas replicas;
    private final Set<Epoch> running = new HashSet<>();
    private final Map<PartitionId, StallWatch> stalls = new HashMap<>();
    private Promise<Done> deposing = Promise.done();

    /** Spares the ticks of a quiet cluster a look at every partition. */
    private ClusterMetadata allLed = ClusterMetadata.EMPTY;

    Elections(NodeContext node, Replicas replicas) {
        this.node = node;
        this.replicas = replicas;
    }

    void replaceSilentLeaders() {
        ClusterMetadata metadata = node.metadata().current();
        if (!deposing.isDone() || metadata.members().keySet().stream().allMatch(node.liveness()::isUp)) {
            return;
        }
        Map<String, Integer> deposed = new TreeMap<>();
        metadata.forEachPartition((id, partition) -> {
            if (!partition.getLeader().isEmpty()
                    && partition.getReplicasCount() > 1
                    && !node.liveness().isUp(partition.getLeader())) {
                deposed.merge(partition.getLeader(), 1, Integer::sum);
                deposing = node.metadata()
                        .change(change(new Epoch(id, partition.getEpoch())).setNewEpoch(NewEpoch.getDefaultInstance()));
            }
        });
        deposed.forEach((leader, count) -> LOG.log(
                Level.WARNING, leader + " does not answer; electing new leaders for its " + count + " partitions"));
    }

    /** Stops reporting the elections that are over, or that are no longer this node's to hold. */
    void clearStalls(boolean isInCharge) {
        stalls.entrySet().removeIf(stall -> {
            boolean isOver = !isInCharge
                    || node.metadata()
                            .current()
                            .partition(stall.getKey())
                            .filter(partition -> partition.getLeader().isEmpty())
                            .isEmpty();
            if (isOver) {
                stall.getValue().cleared();
            }
            return isOver;
        });
    }

    void holdDue() {
        ClusterMetadata metadata = node.metadata().current();
        if (metadata.topics().equals(allLed.topics())) {
            return;
        }
        Map<Epoch, Ballot> ballots = new LinkedHashMap<>();
        Map<String, List<Epoch>> asked = new TreeMap<>();
        metadata.forEachPartition((id, partition) -> {
            Epoch epoch = new Epoch(id, partition.getEpoch());
            if (partition.getLeader().isEmpty() && running.add(epoch)) {
                ballots.put(epoch, new Ballot(partition));
                partition.getReplicasList().stream()
                        .filter(node.liveness()::isUp)
                        .forEach(replica -> asked.computeIfAbsent(replica, _ -> new ArrayList<>())
                                .add(epoch));
            }
        });
        if (running.isEmpty()) {
            allLed = metadata;
        }
        if (ballots.isEmpty()) {
            return;
        }
        List<Promise<Done>> answers = new ArrayList<>();
        asked.forEach((replica, epochs) ->
                answers.add(collect(replica, epochs, ballots).map(done -> {
                    node.io().loop().schedule(STRAGGLER_WAIT, () -> decide(ballots));
                    return done;
                })));
        Promise.all(answers).whenDone(() -> {
            decide(ballots);
            ballots.forEach((epoch, ballot) -> stalls.computeIfAbsent(
                            epoch.partition(), id -> new StallWatch(node, "elect", id, GRACE))
                    .failed(ballot.explain(node.liveness()::isUp)));
            Set<Epoch> undecided = Set.copyOf(ballots.keySet());
            ballots.clear();
            node.io().loop().schedule(RETRY_PAUSE, () -> running.removeAll(undecided));
        });
    }

    private Promise<Done> collect(String replica, List<Epoch> epochs, Map<Epoch, Ballot> ballots) {
        FenceRequest.Builder request = FenceRequest.newBuilder();
        epochs.forEach(epoch -> request.addPartitions(FencedPartition.newBuilder()
                .setPartition(epoch.partition().toRef())
                .setEpoch(epoch.number())));
        Promise<FenceReply> reply = replica.equals(node.id())
                ? replicas.fence(request.build()).within(node.io().loop(), VOTE_TIMEOUT, TimeoutException::new)
                : node.peers()
                        .call(
                                replica,
                                PeerRequest.newBuilder()
                                        .setFence(request)
                                        .setMetadataIndex(
                                                node.metadata().current().index()),
                                VOTE_TIMEOUT)
                        .map(PeerResponse::getFence);
        return reply.map(votes -> {
            for (int i = 0; i < epochs.size(); i++) {
                Ballot ballot = ballots.get(epochs.get(i));
                if (ballot != null) {
                    ballot.add(replica, votes.getVotes(i));
                }
            }
            return Done.DONE;
        });
    }

    /** Proposes the winners of the ballots that have one, and takes those out. */
    private void decide(Map<Epoch, Ballot> ballots) {
        ballots.entrySet().removeIf(entry -> {
            Epoch epoch = entry.getKey();
            Optional<Elected> winner = entry.getValue().decide(node.liveness()::canLead);
            winner.ifPresent(elected ->
                    node.metadata().change(change(epoch).setElected(elected)).whenDone(() -> running.remove(epoch)));
            return winner.isPresent();
        });
    }

    private static PartitionChange.Builder change(Epoch epoch) {
        return PartitionChange.newBuilder()
                .setPartition(epoch.partition().toRef())
                .setEpoch(epoch.number());
    }
}
