package dev.sq.internal.cluster.state;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_ALREADY_EXISTS;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_BUSY;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_CONFLICT;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_LIMIT_REACHED;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_TOPIC_NOT_FOUND;

import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.base.TopicSettings;
import dev.sq.internal.cluster.proto.MetadataSnapshot;
import dev.sq.internal.cluster.proto.NewEpoch;
import dev.sq.internal.cluster.proto.PartitionChange;
import dev.sq.internal.cluster.proto.PartitionRef;
import dev.sq.internal.cluster.proto.PartitionState;
import dev.sq.internal.cluster.proto.Tombstone;
import dev.sq.internal.cluster.proto.TopicAlteration;
import dev.sq.internal.cluster.proto.TopicCreation;
import dev.sq.internal.cluster.proto.TopicState;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;

/** The topics, their partitions' epochs and replica sets, and the names that have been deleted. */
final class TopicTable {
    private static final int MAX_PARTITIONS = MetadataMachine.MAX_PARTITIONS;
    private static final int MAX_TOMBSTONES = 10_000;

    private final Table<String, TopicState> topics = new Table<>();
    private final Table<String, Tombstone> tombstones = new Table<>();

    long create(TopicCreation creation, long id, Set<String> nodes) throws RequestException {
        TopicState topic = creation.getTopic();
        String name = topic.getName();

        for (TopicState other : topics().values()) {
            if (other.getName().equals(name)) {
                throw new RequestException(ERROR_REASON_ALREADY_EXISTS, "the topic " + name + " already exists");
            }
            if (other.getName().equalsIgnoreCase(name)) {
                throw RequestException.invalid("the topic " + name + " differs from " + other.getName()
                        + " only in case, and on some disks they would share a folder");
            }
        }
        if (!creation.getExplicit() && tombstones.get(name) != null) {
            throw RequestException.topicGone(name);
        }
        checkRoomFor(topic.getPartitionsList(), nodes);
        topics.put(name, topic.toBuilder().setId(id).build());
        return id;
    }

    void alter(TopicAlteration change, Set<String> nodes) throws RequestException {
        TopicState topic = topics.get(change.getName());
        if (topic == null || topic.getId() != change.getId()) {
            throw RequestException.topicGone(change.getName());
        }
        if (change.getAddedCount() > 0 && change.getFirstAdded() != topic.getPartitionsCount()) {
            throw new RequestException(
                    ERROR_REASON_CONFLICT, "partitions were added to " + topic.getName() + " meanwhile");
        }
        checkRoomFor(change.getAddedList(), nodes);
        topics.put(
                topic.getName(),
                TopicSettings.altered(topic, change)
                        .addAllPartitions(change.getAddedList())
                        .build());
    }

    private void checkRoomFor(List<PartitionState> added, Set<String> nodes) throws RequestException {
        if (added.size()
                        + topics().values().stream()
                                .mapToInt(TopicState::getPartitionsCount)
                                .sum()
                > MAX_PARTITIONS) {
            throw new RequestException(
                    ERROR_REASON_LIMIT_REACHED, "a cluster holds at most " + MAX_PARTITIONS + " partitions");
        }
        if (!added.stream().allMatch(partition -> nodes.containsAll(partition.getReplicasList()))) {
            throw new RequestException(ERROR_REASON_BUSY, "a node left the cluster meanwhile; try again");
        }
    }

    void restore(TopicState topic) {
        topics.put(topic.getName(), topic);
    }

    void delete(Tombstone request) throws RequestException {
        TopicState topic = topics.get(request.getName());
        if (topic == null) {
            throw new RequestException(ERROR_REASON_TOPIC_NOT_FOUND, "there is no topic " + request.getName());
        }
        topics.remove(topic.getName());
        tombstones.put(topic.getName(), request.toBuilder().setId(topic.getId()).build());
        if (tombstones().size() > MAX_TOMBSTONES) {
            tombstones().values().stream()
                    .min(Comparator.comparing((Tombstone each) -> !each.getPurged())
                            .thenComparingLong(Tombstone::getId))
                    .ifPresent(oldest -> tombstones.remove(oldest.getName()));
        }
    }

    void markPurged(Tombstone purged) {
        Tombstone tombstone = tombstones.get(purged.getName());
        if (tombstone != null && tombstone.getId() == purged.getId()) {
            tombstones.put(
                    purged.getName(), tombstone.toBuilder().setPurged(true).build());
        }
    }

    void change(List<PartitionChange> changes, Set<String> nodes) {
        Map<String, TopicState.Builder> edited = new TreeMap<>();
        for (PartitionChange change : changes) {
            PartitionRef ref = change.getPartition();
            TopicState topic = topics.get(ref.getTopic());
            if (topic != null && topic.getId() == ref.getTopicId()) {
                TopicState.Builder draft = edited.computeIfAbsent(ref.getTopic(), _ -> topic.toBuilder());
                PartitionState partition = draft.getPartitions(ref.getPartition());
                if (partition.getEpoch() == change.getEpoch() || change.hasHolder()) {
                    draft.setPartitions(ref.getPartition(), changed(partition, change, nodes));
                }
            }
        }
        edited.forEach((name, draft) -> topics.put(name, draft.build()));
    }

    private static PartitionState changed(PartitionState partition, PartitionChange change, Set<String> nodes) {
        return switch (change.getChangeCase()) {
            case NEW_EPOCH -> withNewEpoch(partition, change.getNewEpoch(), nodes);
            case ELECTED ->
                partition.getLeader().isEmpty()
                        ? partition.toBuilder()
                                .setLeader(change.getElected().getLeader())
                                .clearCandidate()
                                .setStartOffset(Math.max(
                                        partition.getStartOffset(),
                                        change.getElected().getStartOffset()))
                                .build()
                        : partition;
            case SETTLE -> withoutFormerHolders(partition.toBuilder().clearPreviousReplicas());
            case HOLDER ->
                partition.getHoldersList().contains(change.getHolder())
                        ? partition
                        : withoutFormerHolders(partition.toBuilder().addHolders(change.getHolder()));
            case TARGET ->
                nodes.containsAll(change.getTarget().getIdsList())
                        ? withTarget(partition, change.getTarget().getIdsList())
                        : partition;
            case CHANGE_NOT_SET ->
                throw new IllegalStateException("a partition change from a newer version of SQ; upgrade this node");
        };
    }

    private static PartitionState withNewEpoch(PartitionState partition, NewEpoch request, Set<String> nodes) {
        PartitionState.Builder next = nextEpoch(partition).setCandidate(request.getCandidate());
        // An election answers to this set and the one before, so that one must have everything that is committed.
        List<String> wanted = request.getReplicasList();
        List<String> present = partition.getReplicasList();
        boolean isOneStep = Math.abs(wanted.size() - present.size()) == 1
                && (wanted.containsAll(present) || present.containsAll(wanted));
        if (!wanted.isEmpty() && isOneStep && partition.getPreviousReplicasCount() == 0 && nodes.containsAll(wanted)) {
            next.clearReplicas().addAllReplicas(wanted).addAllPreviousReplicas(present);
        }
        return next.build();
    }

    private static PartitionState withTarget(PartitionState partition, List<String> target) {
        // A dropped learner may hold records that the leader then loses; under a new epoch nobody mistakes them.
        boolean dropsLearner = partition.getTargetList().stream()
                .anyMatch(node ->
                        !target.contains(node) && !partition.getReplicasList().contains(node));
        PartitionState.Builder next =
                dropsLearner ? nextEpoch(partition).setCandidate(partition.getLeader()) : partition.toBuilder();
        return withoutFormerHolders(next.clearTarget().addAllTarget(target));
    }

    private static PartitionState withoutFormerHolders(PartitionState.Builder partition) {
        List<String> holders = partition.getHoldersList().stream()
                .filter(node -> Stream.of(
                                partition.getReplicasList(),
                                partition.getTargetList(),
                                partition.getPreviousReplicasList())
                        .anyMatch(set -> set.contains(node)))
                .toList();
        return partition.clearHolders().addAllHolders(holders).build();
    }

    /**
     * Ends the epochs that a node leads or may have voted in, because its process is new. A leader that has sent its
     * records to nobody can go on, which lets a single node start without an election.
     */
    void depose(String nodeId) {
        for (TopicState topic : topics().values()) {
            TopicState.Builder draft = topic.toBuilder();
            boolean changed = false;
            for (int i = 0; i < topic.getPartitionsCount(); i++) {
                PartitionState partition = topic.getPartitions(i);
                boolean alone = partition.getReplicasCount() == 1
                        && partition.getTargetList().equals(partition.getReplicasList());
                boolean mayWin = partition.getLeader().isEmpty()
                        && partition.getReplicasList().contains(nodeId);
                if (!alone && (mayWin || partition.getLeader().equals(nodeId))) {
                    draft.setPartitions(i, nextEpoch(partition));
                    changed = true;
                }
            }
            if (changed) {
                topics.put(topic.getName(), draft.build());
            }
        }
    }

    private static PartitionState.Builder nextEpoch(PartitionState partition) {
        return partition.toBuilder().setEpoch(partition.getEpoch() + 1).clearLeader();
    }

    NavigableMap<String, TopicState> topics() {
        return topics.freeze();
    }

    NavigableMap<String, Tombstone> tombstones() {
        return tombstones.freeze();
    }

    void install(MetadataSnapshot snapshot) {
        topics.reset(snapshot.getTopicsList(), TopicState::getName);
        tombstones.reset(snapshot.getTombstonesList(), Tombstone::getName);
    }
}
