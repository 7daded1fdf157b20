package dev.sq.internal.sim;

import static dev.sq.internal.sim.Violation.Invariant.ONE_OWNER_IN_A_GENERATION;
import static dev.sq.internal.sim.Violation.Invariant.READS_ARE_FRESH;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.replica.Leader;
import dev.sq.internal.cluster.replica.Replica;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/** What the members of one consumer group have been told. */
final class GroupHistory {
    static final String NAME = "members";
    static final int SESSION_MILLIS = 2000;

    /**
     * The answer to a member's joining.
     *
     * @param coordinator absent if it changed during the call
     */
    record Grant(
            String member,
            int generation,
            Set<Integer> partitions,
            long askedMillis,
            long answeredMillis,
            Optional<Leader> coordinator) {}

    private final Simulation simulation;
    private final List<PartitionId> partitions;
    private final List<Grant> grants = new ArrayList<>();
    private final Map<Integer, Long> committed = new HashMap<>();
    private final Set<String> left = new HashSet<>();

    /** {@code partitions} are all those of one topic. */
    GroupHistory(Simulation simulation, List<PartitionId> partitions) {
        this.simulation = simulation;
        this.partitions = partitions;
    }

    List<PartitionId> partitions() {
        return partitions;
    }

    Optional<Leader> coordinator() {
        return simulation
                .metadata()
                .topic(PartitionId.OFFSETS_TOPIC)
                .map(topic -> PartitionId.of(topic, 0))
                .flatMap(offsets -> simulation.currentLeader(offsets).flatMap(node -> node.replica(offsets)))
                .flatMap(Replica::leader);
    }

    void granted(Grant grant) {
        for (Grant earlier : grants) {
            ONE_OWNER_IN_A_GENERATION.require(
                    !isSameGeneration(earlier, grant) || Collections.disjoint(earlier.partitions(), grant.partitions()),
                    () -> "in generation %d, %s got %s and %s got %s"
                            .formatted(
                                    grant.generation(),
                                    earlier.member(),
                                    earlier.partitions(),
                                    grant.member(),
                                    grant.partitions()));
        }
        grants.add(grant);
    }

    /** Generations count from 1 again under a new coordinator, and once every member has left or timed out. */
    private boolean isSameGeneration(Grant earlier, Grant later) {
        long spanMillis = later.answeredMillis() - Math.min(earlier.askedMillis(), later.askedMillis());
        return earlier.generation() == later.generation()
                && earlier.coordinator().isPresent()
                && earlier.coordinator().equals(later.coordinator())
                && spanMillis < SESSION_MILLIS * (1 - Swarm.MOST_CLOCK_DRIFT)
                && !left.contains(earlier.member());
    }

    void leaving(String member) {
        left.add(member);
    }

    /** Whether another member has been given the partition, in a generation that began after this grant's. */
    boolean isSuperseded(Grant grant, int partition) {
        return grants.stream()
                .anyMatch(later -> later.askedMillis() > grant.answeredMillis()
                        && later.partitions().contains(partition));
    }

    void committed(int partition, long offset) {
        committed.merge(partition, offset, Math::max);
    }

    /** The highest offsets whose commits have been confirmed so far, by partition. */
    Map<Integer, Long> committed() {
        return Map.copyOf(committed);
    }

    /** Checks the offsets that a call was given against those that were {@link #committed()} when it began. */
    static void checkFresh(Map<Integer, Long> given, Map<Integer, Long> floors) {
        given.forEach((partition, offset) -> READS_ARE_FRESH.require(
                offset >= floors.getOrDefault(partition, 0L),
                () -> "a member was given the offset %d for partition %d, after %d had been committed"
                        .formatted(offset, partition, floors.get(partition))));
    }
}
