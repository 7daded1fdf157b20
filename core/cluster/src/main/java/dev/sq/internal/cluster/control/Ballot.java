package dev.sq.internal.cluster.control;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.cluster.proto.Elected;
import dev.sq.internal.cluster.proto.PartitionState;
import dev.sq.internal.cluster.proto.Vote;
import java.util.Collections;
import java.util.Comparator;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** The votes for one partition's epoch, and the rule that picks its leader. */
final class Ballot {
    static final Comparator<Vote> UP_TO_DATE =
            Comparator.comparingLong(Vote::getLastEpoch).thenComparingLong(Vote::getEndOffset);

    private final PartitionState partition;
    private final Map<String, Vote> votes = new TreeMap<>();

    Ballot(PartitionState partition) {
        this.partition = partition;
    }

    void add(String replica, Vote vote) {
        if (vote.getCast()) {
            votes.put(replica, vote);
        }
    }

    /**
     * Picks the most up-to-date of a quorum. Any quorum will do, so a damaged replica is left out if the others are one
     * without it. If they are not, it may have records that they lack, and then it must win and wait for its repair.
     */
    Optional<Elected> decide(Predicate<String> canLead) {
        Map<String, Vote> sound = new TreeMap<>(votes);
        sound.values().removeIf(Vote::getDamaged);
        Map<String, Vote> counted = isQuorum(sound.keySet()) ? sound : votes;
        if (!isQuorum(counted.keySet())) {
            return Optional.empty();
        }
        Comparator<String> best = Comparator.comparing(
                        (String replica) -> requireNonNull(counted.get(replica)), UP_TO_DATE)
                .thenComparing(sound::containsKey)
                .thenComparing(canLead::test)
                .thenComparing(partition.getCandidate()::equals)
                .thenComparing(partition.getTarget(0)::equals);
        return Optional.of(Elected.newBuilder()
                .setLeader(Collections.max(counted.keySet(), best))
                .setStartOffset(votes.values().stream()
                        .mapToLong(Vote::getStartOffset)
                        .max()
                        .orElseThrow())
                .build());
    }

    /** Says why there is no winner. */
    String explain(Predicate<String> isUp) {
        return "too few replicas vote: "
                + Stream.concat(partition.getReplicasList().stream(), partition.getPreviousReplicasList().stream())
                        .distinct()
                        .filter(replica -> !votes.containsKey(replica))
                        .map(replica -> replica
                                + (isUp.test(replica) ? " has no whole copy, or cannot use it" : " does not answer"))
                        .collect(Collectors.joining(", and "));
    }

    /** Whether the voters meet every majority that can have committed anything, in this set or the one before. */
    private boolean isQuorum(Set<String> voters) {
        return Stream.of(partition.getReplicasList(), partition.getPreviousReplicasList())
                .allMatch(set -> set.stream()
                                .filter(replica -> !voters.contains(replica))
                                .count()
                        <= set.size() / 2);
    }
}
