package dev.sq.internal.cluster.state;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_BUSY;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_LIMIT_REACHED;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NOT_FOUND;

import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.proto.Founding;
import dev.sq.internal.cluster.proto.LevelRaise;
import dev.sq.internal.cluster.proto.Member;
import dev.sq.internal.cluster.proto.MetadataCommand;
import dev.sq.internal.cluster.proto.MetadataSnapshot;
import dev.sq.internal.cluster.proto.Outcome;
import dev.sq.internal.cluster.proto.TopicCreation;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.protocol.FeatureLevel;
import java.util.LinkedHashMap;
import java.util.Optional;
import java.util.SequencedMap;

/** Applies commands to the metadata. */
public final class MetadataMachine {
    /** The founder's incarnation, which it needs before any command is applied. */
    public static final long FIRST_INCARNATION = 1;

    public static final int MAX_NODES = 15;
    public static final int MAX_PARTITIONS = 20_000;

    /** A command is sent again for a few seconds at most, and far fewer than this are applied in that time. */
    private static final int REMEMBERED_OUTCOMES = 4096;

    private final Table<String, Member> members = new Table<>();
    private final TopicTable topics = new TopicTable();
    private final RegistryTable registry = new RegistryTable();
    private final SequencedMap<Long, Outcome> outcomes = new LinkedHashMap<>();
    private long index;
    private long nextId;
    private int awaitedNodes = 1;
    private FeatureLevel featureLevel = FeatureLevel.ONE;

    public Outcome apply(long commandIndex, MetadataCommand command) {
        index = commandIndex;
        Outcome earlier = outcomes.get(command.getRequestId());
        if (earlier != null) {
            return earlier;
        }
        Outcome.Builder outcome =
                Outcome.newBuilder().setRequestId(command.getRequestId()).setIndex(index);
        try {
            outcome.setValue(run(command));
        } catch (RequestException refused) {
            outcome.setFailure(refused.toFailure());
        }
        if (command.getRequestId() != 0) {
            outcomes.put(command.getRequestId(), outcome.build());
            if (outcomes.size() > REMEMBERED_OUTCOMES) {
                outcomes.pollFirstEntry();
            }
        }
        return outcome.build();
    }

    private long run(MetadataCommand command) throws RequestException {
        switch (command.getActionCase()) {
            case FOUND -> found(command.getFound());
            case ADMIT -> admit(command.getAdmit());
            case STARTED -> started(command.getStarted());
            case FORMED -> awaitedNodes = 0;
            case RAISE_LEVEL -> raise(command.getRaiseLevel());
            case DRAIN -> drain(command.getDrain());
            case EXPEL -> current(command.getExpel()).ifPresent(member -> members.remove(member.getId()));
            case CREATE_TOPIC -> {
                return topics.create(
                        command.getCreateTopic(), nextId++, members.freeze().keySet());
            }
            case RESTORE_TOPIC -> restore(command.getRestoreTopic());
            case ALTER_TOPIC ->
                topics.alter(command.getAlterTopic(), members.freeze().keySet());
            case DELETE_TOPIC -> topics.delete(command.getDeleteTopic());
            case PURGED -> topics.markPurged(command.getPurged());
            case CHANGE_PARTITIONS ->
                topics.change(
                        command.getChangePartitions().getChangesList(),
                        members.freeze().keySet());
            case PUT_ENTRY -> registry.put(command.getPutEntry(), index);
            case DELETE_ENTRY -> {
                return registry.delete(command.getDeleteEntry()) ? 1 : 0;
            }
            case GRANT_LEASE_MS -> {
                return registry.grant(nextId++, command.getGrantLeaseMs(), index);
            }
            case RENEW_LEASE -> registry.renew(command.getRenewLease(), index);
            case REVOKE_LEASE -> registry.revoke(command.getRevokeLease());
            case EXPIRE_LEASE -> registry.expire(command.getExpireLease());
            case ACTION_NOT_SET -> {
                // Passing over a newer version's command would make this node disagree with the others.
                if (!command.getUnknownFields().isEmpty()) {
                    throw new IllegalStateException(
                            "the metadata has a command from a newer version of SQ; upgrade this node");
                }
            }
        }
        return 0;
    }

    private void found(Founding founding) {
        if (nextId == 0) {
            members.put(founding.getFounder().getId(), founding.getFounder());
            awaitedNodes = founding.getAwaitedNodes() > 1 ? founding.getAwaitedNodes() : 0;
            featureLevel = FeatureLevel.ofField(founding.getFeatureLevel());
            nextId = FIRST_INCARNATION + 1;
            for (TopicState topic : founding.getRestoredTopicsList()) {
                topics.restore(topic);
                nextId = Math.max(nextId, topic.getId() + 1);
            }
        }
    }

    private void raise(LevelRaise raise) throws RequestException {
        for (Member member : members.freeze().values()) {
            if (member.getStartedIndex() > raise.getAskedAfterIndex()) {
                throw new RequestException(
                        ERROR_REASON_BUSY, member.getId() + " has started again, perhaps at a lower level");
            }
        }
        featureLevel = FeatureLevel.ofField(Math.max(featureLevel.number(), raise.getFeatureLevel()));
    }

    private void restore(TopicState topic) throws RequestException {
        topics.create(
                TopicCreation.newBuilder().setTopic(topic).setExplicit(true).build(),
                topic.getId(),
                members.freeze().keySet());
        nextId = Math.max(nextId, topic.getId() + 1);
    }

    private void admit(Member joiner) throws RequestException {
        Member holder = members.get(joiner.getId());
        if (holder != null && holder.getDiskId() == joiner.getDiskId()) {
            return;
        }
        if ((holder == null ? 0 : holder.getIncarnation()) != joiner.getIncarnation()) {
            throw new RequestException(ERROR_REASON_BUSY, "another node has just joined under the same id");
        }
        if (holder == null && members.freeze().size() >= MAX_NODES) {
            throw new RequestException(ERROR_REASON_LIMIT_REACHED, "a cluster has at most " + MAX_NODES + " nodes");
        }
        members.put(
                joiner.getId(),
                joiner.toBuilder()
                        .setIncarnation(nextId++)
                        .setDraining(holder != null && holder.getDraining())
                        .build());
        topics.depose(joiner.getId());
    }

    private void started(Member node) throws RequestException {
        Member member = current(node)
                .orElseThrow(() -> new RequestException(
                        ERROR_REASON_NOT_FOUND, node.getId() + " is no longer a member of the cluster"));
        members.put(
                node.getId(),
                member.toBuilder()
                        .setAddress(node.getAddress())
                        .setKafkaAddress(node.getKafkaAddress())
                        .setStartedIndex(index)
                        .build());
        topics.depose(node.getId());
    }

    private void drain(String nodeId) throws RequestException {
        Member member = members.get(nodeId);
        if (member == null) {
            throw new RequestException(ERROR_REASON_NOT_FOUND, "the cluster has no node " + nodeId);
        }
        if (members.freeze().values().stream().allMatch(each -> each.getDraining() || each.equals(member))) {
            throw RequestException.invalid(nodeId + " is the last node, so its data has nowhere to go");
        }
        members.put(nodeId, member.toBuilder().setDraining(true).build());
    }

    private Optional<Member> current(Member node) {
        return Optional.ofNullable(members.get(node.getId())).filter(member -> member.getDiskId() == node.getDiskId());
    }

    public ClusterMetadata metadata() {
        return new ClusterMetadata(
                index,
                nextId,
                awaitedNodes,
                featureLevel,
                members.freeze(),
                topics.topics(),
                topics.tombstones(),
                registry.entries(),
                registry.leases());
    }

    public MetadataSnapshot snapshot() {
        return MetadataSnapshot.newBuilder()
                .setIndex(index)
                .setNextId(nextId)
                .setAwaitedNodes(awaitedNodes)
                .setFeatureLevel(featureLevel.storedField())
                .addAllMembers(members.freeze().values())
                .addAllTopics(topics.topics().values())
                .addAllTombstones(topics.tombstones().values())
                .addAllEntries(registry.entries().values())
                .addAllLeases(registry.leases().values())
                .addAllRecentOutcomes(outcomes.values())
                .build();
    }

    public void install(MetadataSnapshot snapshot) {
        index = snapshot.getIndex();
        nextId = snapshot.getNextId();
        awaitedNodes = snapshot.getAwaitedNodes();
        featureLevel = FeatureLevel.ofField(snapshot.getFeatureLevel());
        members.reset(snapshot.getMembersList(), Member::getId);
        topics.install(snapshot);
        registry.install(snapshot);
        outcomes.clear();
        snapshot.getRecentOutcomesList().forEach(outcome -> outcomes.put(outcome.getRequestId(), outcome));
    }
}
