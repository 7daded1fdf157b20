package dev.sq.internal.cluster.control;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_CONFLICT;
import static java.util.Objects.requireNonNull;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.proto.PartitionState;
import dev.sq.internal.cluster.proto.Vote;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.TreeSet;
import java.util.stream.Stream;

/**
 * Decides how one partition of a running cluster is restored.
 *
 * @param logs what the nodes that have a folder of it hold, by node
 * @param storedEndOffset where the objects end
 */
public record RestorePlan(PartitionId id, PartitionState partition, Map<String, Vote> logs, long storedEndOffset) {
    /** Whether it is worth asking the nodes. A partition that has a leader and other replicas mends itself. */
    public static boolean mayBeLost(PartitionState partition) {
        return partition.getLeader().isEmpty() || partition.getReplicasCount() == 1;
    }

    /** The nodes that may have records of a partition. */
    public static NavigableSet<String> nodesOf(PartitionState partition) {
        NavigableSet<String> nodes = new TreeSet<>();
        Stream.of(partition.getReplicasList(), partition.getTargetList(), partition.getHoldersList())
                .forEach(nodes::addAll);
        return nodes;
    }

    /** Whether so many replicas have lost their disks that no election can end. */
    public boolean isLost() {
        if (!partition.getLeader().isEmpty()) {
            return hasLostItsFolder(partition.getLeader());
        }
        Ballot ballot = new Ballot(partition);
        for (String replica : partition.getReplicasList()) {
            // One that has yet to make its folder has lost nothing, and will vote.
            ballot.add(
                    replica,
                    logs.getOrDefault(
                            replica,
                            Vote.newBuilder()
                                    .setCast(!hasLostItsFolder(replica))
                                    .build()));
        }
        return ballot.decide(_ -> true).isEmpty();
    }

    private boolean hasLostItsFolder(String node) {
        return !logs.containsKey(node) && partition.getHoldersList().contains(node);
    }

    /** The replica that is to lead: the one that is most up to date, or else the preferred one. */
    public String leader() {
        List<String> replicas = partition.getReplicasList();
        return Collections.max(
                replicas,
                Comparator.comparing(this::logOf, Ballot.UP_TO_DATE).thenComparing(partition.getTarget(0)::equals));
    }

    /** What any node knows to have been deleted stays deleted. */
    public long startOffset() {
        return logs.values().stream().map(Vote::getStartOffset).reduce(partition.getStartOffset(), Math::max);
    }

    /** Where the partition will end, unless the leader's last records turn out never to have been committed. */
    public long endOffset() {
        return Math.max(
                Math.max(startOffset(), storedEndOffset), logOf(leader()).getEndOffset());
    }

    public long lastEpoch() {
        return logs.values().stream().map(Vote::getLastEpoch).reduce(0L, Math::max);
    }

    /** Refuses if a node that cannot lead, since it is only joining or leaving the replicas, has more than would be kept. */
    public void checkNothingIsDiscarded() throws RequestException {
        for (String node : new TreeSet<>(logs.keySet())) {
            Vote log = requireNonNull(logs.get(node));
            if (log.getEndOffset() > endOffset() && Ballot.UP_TO_DATE.compare(log, logOf(leader())) > 0) {
                throw new RequestException(
                        ERROR_REASON_CONFLICT,
                        ("%s has offsets %d to %d of %s, which a restore would discard. To keep them, copy its folder of that"
                                        + " partition to %s; to give them up, add --accept-loss")
                                .formatted(node, endOffset(), log.getEndOffset() - 1, id, leader()));
            }
        }
    }

    private Vote logOf(String node) {
        return logs.getOrDefault(node, Vote.getDefaultInstance());
    }
}
