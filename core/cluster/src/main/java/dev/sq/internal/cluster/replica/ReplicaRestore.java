package dev.sq.internal.cluster.replica;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_CONFLICT;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.proto.PartitionToRestore;
import dev.sq.internal.cluster.proto.ReplicaFile;
import dev.sq.internal.cluster.proto.ReplicaSurvey;
import dev.sq.internal.cluster.proto.RestoreCall;
import dev.sq.internal.cluster.proto.RestoreReply;
import dev.sq.internal.cluster.proto.Vote;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.io.Promise;
import dev.sq.internal.protocol.FeatureLevel;
import dev.sq.internal.storage.commit.Doubt;
import dev.sq.internal.storage.log.ClosedLog;
import dev.sq.internal.storage.log.LogView;
import dev.sq.internal.storage.tier.Bucket;
import dev.sq.internal.storage.tier.PartitionRestore;
import dev.sq.internal.storage.tier.TopicObjects;
import dev.sq.proto.v1.RestoredPartition;
import java.io.IOException;
import java.util.Iterator;
import java.util.Optional;
import java.util.function.BiFunction;

/** This node's part in restoring a topic into a running cluster: it says what its folders have, and rebuilds them. */
public final class ReplicaRestore {
    private final NodeContext node;
    private final Optional<Bucket> bucket;
    private final BiFunction<String, Integer, ReplicaSlot> slots;

    ReplicaRestore(NodeContext node, Optional<Bucket> bucket, BiFunction<String, Integer, ReplicaSlot> slots) {
        this.node = node;
        this.bucket = bucket;
        this.slots = slots;
    }

    /** Gives what the object store has under a topic's name. */
    public Promise<TopicObjects> objectsOf(String topic) throws RequestException {
        return bucket.orElseThrow(() -> RequestException.invalid(
                        node.id() + " has no object store to restore from; set SQ_OBJECT_STORE"))
                .objectsOf(topic);
    }

    /** Answers for each partition, in the order of the call. */
    public Promise<RestoreReply> answer(RestoreCall call) throws RequestException {
        RestoreReply.Builder reply = RestoreReply.newBuilder();
        Iterator<PartitionToRestore> left = call.getPartitionsList().iterator();
        Promise<TopicObjects> found = call.getRebuild() ? objectsOf(call.getTopic()) : Promise.of(TopicObjects.NONE);
        return found.then(objects -> Promise.repeat(() -> {
                    if (!left.hasNext()) {
                        return Promise.of(false);
                    }
                    PartitionToRestore next = left.next();
                    PartitionId id = new PartitionId(call.getTopic(), call.getTopicId(), next.getPartition());
                    Promise<?> answered = call.getRebuild()
                            ? rebuild(id, next, call.getReplicationFactor(), objects)
                                    .map(reply::addRebuilt)
                            : survey(id).map(reply::addSurveys);
                    return answered.map(_ -> true);
                }))
                .map(_ -> reply.build());
    }

    private Promise<ReplicaSurvey> survey(PartitionId id) {
        ReplicaSlot slot = slots.apply(id.topic(), id.partition());
        return slot.replica()
                .map(replica -> replica.log().id().equals(id)
                        ? replica.log()
                                .vote()
                                .map(vote ->
                                        ReplicaSurvey.newBuilder().setLog(vote).build())
                        : Promise.<ReplicaSurvey>failed(changedMeanwhile(id)))
                .orElseGet(() -> slot.whileClosed(folder -> node.io().writes().call(() -> survey(id, folder))));
    }

    private ReplicaSurvey survey(PartitionId id, ReplicaFolder folder) throws IOException {
        if (!folder.mayHold(id) || folder.hasLostItsLog()) {
            return ReplicaSurvey.getDefaultInstance();
        }
        Optional<ReplicaFile> file = folder.read();
        Optional<LogView> log = ClosedLog.open(
                        folder.folder(),
                        node.settings().tier().isPresent(),
                        node.io().clock())
                .map(ClosedLog::view);
        if (file.isEmpty() && log.isEmpty()) {
            return ReplicaSurvey.getDefaultInstance();
        }
        ReplicaFile replica = file.orElse(ReplicaFile.getDefaultInstance());
        long end = log.map(LogView::endOffset).orElse(0L);
        return ReplicaSurvey.newBuilder()
                .setLog(Vote.newBuilder()
                        .setCast(replica.getWhole() && Doubt.in(folder.folder()).isEmpty())
                        .setLastEpoch(new EpochHistory(replica.getEpochsList())
                                .upTo(end)
                                .lastEpoch())
                        .setStartOffset(log.map(LogView::startOffset).orElse(0L))
                        .setEndOffset(end))
                .build();
    }

    private Promise<RestoredPartition> rebuild(
            PartitionId id, PartitionToRestore wanted, int replicationFactor, TopicObjects objects)
            throws RequestException {
        // Closing a replica that leads would fail its clients, so this is checked before as well as after.
        checkUnled(id, wanted.getEpoch());
        return slots.apply(id.topic(), id.partition())
                .whileClosed(folder -> {
                    checkUnled(id, wanted.getEpoch());
                    FeatureLevel level = node.metadata().current().featureLevel();
                    return node.io()
                            .downloads()
                            .call(() -> folder.restore(
                                    id,
                                    replicationFactor,
                                    level,
                                    objects.partition(id.topicId(), id.partition()),
                                    wanted.getStartOffset(),
                                    node.io().clock()));
                })
                .map(result -> describe(id, result));
    }

    private void checkUnled(PartitionId id, long epoch) throws RequestException {
        ClusterMetadata metadata = node.metadata().current();
        boolean isUnled = metadata.topic(id.topic()).isEmpty()
                ? !metadata.deletedIds(id.topic()).contains(id.topicId())
                : metadata.partition(id)
                        .filter(partition -> partition.getEpoch() == epoch
                                && partition.getLeader().isEmpty())
                        .isPresent();
        if (!isUnled) {
            throw changedMeanwhile(id);
        }
    }

    private RestoredPartition describe(PartitionId id, PartitionRestore.Result result) {
        return RestoredPartition.newBuilder()
                .setPartition(id.partition())
                .setNode(node.id())
                .setEarliestOffset(result.startOffset())
                .setLatestOffset(result.endOffset())
                .setFromObjects(result.isRebuilt())
                .addAllProblems(result.problems())
                .addAllNotes(result.notes())
                .build();
    }

    public static RequestException changedMeanwhile(Object what) {
        return new RequestException(ERROR_REASON_CONFLICT, what + " changed during the restore; run it again");
    }
}
