package dev.sq.internal.sim;

import static dev.sq.internal.sim.Violation.Invariant.ONLY_OWNERS_COMMIT;
import static dev.sq.internal.sim.Violation.Invariant.READS_ARE_FRESH;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_FENCED;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OFFSET_OUT_OF_RANGE;
import static java.util.stream.Collectors.toMap;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.replica.Leader;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.sim.GroupHistory.Grant;
import dev.sq.proto.v1.AckRequest;
import dev.sq.proto.v1.AssignedPartition;
import dev.sq.proto.v1.DescribeConsumerGroupRequest;
import dev.sq.proto.v1.GroupHeartbeatRequest;
import dev.sq.proto.v1.GroupPartition;
import dev.sq.proto.v1.JoinGroupRequest;
import dev.sq.proto.v1.LeaveGroupRequest;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * A member of a consumer group that joins, commits and leaves. It also misbehaves as real ones do: it sleeps past its
 * session, and commits with an old generation or for a partition that is another's.
 */
final class SimMember extends Client {
    private static final Duration OVERSLEEP = Duration.ofMillis(GroupHistory.SESSION_MILLIS + 1500);

    private final GroupHistory group;
    private String id;
    private @Nullable Grant grant;
    private boolean behaves;

    SimMember(Simulation simulation, GroupHistory group) {
        super(simulation, Duration.ofMillis(400));
        this.group = group;
        id = newId();
    }

    /** Whoever owns them, every partition must get committed to its end. */
    @Override
    void finish() {
        behaves = true;
        for (PartitionId partition : group.partitions()) {
            long end = simulation.history(partition).promisedEnd();
            simulation.await(
                    () -> "the group to commit the end of " + partition + "; " + this,
                    () -> group.committed().getOrDefault(partition.partition(), -1L) >= end);
        }
        super.finish();
    }

    @Override
    Promise<Done> step() {
        Grant held = grant;
        if (held == null) {
            return join();
        }
        int any = world.random().nextInt(group.partitions().size());
        return switch (behaves ? -1 : world.random().nextInt(25)) {
            case 0 -> leave();
            case 1 -> world.sleep(OVERSLEEP).then(_ -> commit(held, held.generation(), any));
            case 2, 3 -> commit(held, held.generation() - 1, any);
            case 4, 5 -> commit(held, held.generation(), any);
            case 6, 7 -> describe();
            default ->
                heartbeat(held)
                        .then(done -> held.partitions().contains(any)
                                ? commit(held, held.generation(), any)
                                : Promise.of(done));
        };
    }

    private Promise<Done> join() {
        long askedMillis = world.monotonicMillis();
        Optional<Leader> coordinator = group.coordinator();
        Map<Integer, Long> floors = group.committed();
        JoinGroupRequest request = JoinGroupRequest.newBuilder()
                .setConsumerGroup(GroupHistory.NAME)
                .setMemberId(id)
                .addTopics(group.partitions().getFirst().topic())
                .setSessionTimeoutMs(GroupHistory.SESSION_MILLIS)
                .setRebalanceTimeoutMs(2 * GroupHistory.SESSION_MILLIS)
                .build();
        return simulation
                .anyNode()
                .call(broker -> broker.groups().join(request))
                .map(response -> {
                    Map<Integer, Long> offsets = response.getAssignmentsList().stream()
                            .flatMap(topic -> topic.getPartitionsList().stream())
                            .collect(toMap(AssignedPartition::getPartition, AssignedPartition::getCommittedOffset));
                    GroupHistory.checkFresh(offsets, floors);
                    Grant granted = new Grant(
                            id,
                            response.getGeneration(),
                            offsets.keySet(),
                            askedMillis,
                            world.monotonicMillis(),
                            coordinator.equals(group.coordinator()) ? coordinator : Optional.empty());
                    group.granted(granted);
                    grant = granted;
                    return Done.DONE;
                })
                .recover(failure -> {
                    // The call may still arrive, and would make this id an owner without its knowing.
                    id = newId();
                    throw failure;
                });
    }

    private Promise<Done> heartbeat(Grant held) {
        GroupHeartbeatRequest request = GroupHeartbeatRequest.newBuilder()
                .setConsumerGroup(GroupHistory.NAME)
                .setMemberId(id)
                .setGeneration(held.generation())
                .build();
        return simulation
                .anyNode()
                .call(broker -> broker.groups().heartbeat(request))
                .map(response -> {
                    grant = response.getRebalancing() ? null : held;
                    return Done.DONE;
                })
                .recover(failure -> {
                    grant = RequestException.of(failure).reason() == ERROR_REASON_FENCED ? null : held;
                    throw failure;
                });
    }

    /** Commits as if it had read all that the partition is known to have. */
    private Promise<Done> commit(Grant held, int generation, int number) {
        PartitionId partition = group.partitions().get(number);
        long offset = simulation.history(partition).promisedEnd();
        boolean mayBeOwner = generation == held.generation()
                && held.partitions().contains(number)
                && !group.isSuperseded(held, number);
        AckRequest request = AckRequest.newBuilder()
                .setConsumerGroup(GroupHistory.NAME)
                .setMemberId(id)
                .setGeneration(generation)
                .setTopic(partition.topic())
                .setPartition(number)
                .setOffset(offset)
                .build();
        return simulation
                .anyNode()
                .call(broker -> broker.groups().ack(request))
                .map(_ -> {
                    ONLY_OWNERS_COMMIT.require(
                            mayBeOwner,
                            () -> "%s got %s in generation %d, and could commit %s as of generation %d"
                                    .formatted(id, held.partitions(), held.generation(), partition, generation));
                    group.committed(number, offset);
                    return Done.DONE;
                })
                .recover(failure -> {
                    READS_ARE_FRESH.require(
                            RequestException.of(failure).reason() != ERROR_REASON_OFFSET_OUT_OF_RANGE,
                            () -> "a commit of an acknowledged offset was told: " + failure.getMessage());
                    throw failure;
                });
    }

    private Promise<Done> describe() {
        Map<Integer, Long> floors = group.committed();
        DescribeConsumerGroupRequest request = DescribeConsumerGroupRequest.newBuilder()
                .setName(GroupHistory.NAME)
                .build();
        return simulation
                .anyNode()
                .call(broker -> broker.groups().describe(request))
                .map(description -> {
                    GroupHistory.checkFresh(
                            description.getPartitionsList().stream()
                                    .collect(toMap(GroupPartition::getPartition, GroupPartition::getCommittedOffset)),
                            floors);
                    return Done.DONE;
                });
    }

    private Promise<Done> leave() {
        LeaveGroupRequest request = LeaveGroupRequest.newBuilder()
                .setConsumerGroup(GroupHistory.NAME)
                .setMemberId(id)
                .build();
        group.leaving(id);
        grant = null;
        id = newId();
        return simulation
                .anyNode()
                .call(broker -> broker.groups().leave(request))
                .discard();
    }

    private String newId() {
        return "member-" + Long.toHexString(world.random().nextLong());
    }
}
