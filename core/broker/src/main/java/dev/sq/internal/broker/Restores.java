package dev.sq.internal.broker;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_CONFLICT;

import dev.sq.internal.cluster.ClusterNode;
import dev.sq.internal.cluster.base.Names;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.protocol.FeatureLevel;
import dev.sq.internal.protocol.Protocol;
import dev.sq.proto.v1.DescribeTopicRequest;
import dev.sq.proto.v1.PartitionInfo;
import dev.sq.proto.v1.RestoreTopicRequest;
import dev.sq.proto.v1.RestoreTopicResponse;
import dev.sq.proto.v1.RestoredPartition;
import dev.sq.proto.v1.RewoundOffset;
import java.lang.System.Logger.Level;
import java.util.Iterator;
import java.util.List;
import java.util.stream.Collectors;

/** Restores topics from the object store, and keeps groups from waiting beyond the end of what was restored. */
public final class Restores {
    private static final System.Logger LOG = System.getLogger(Restores.class.getName());

    private final ClusterNode cluster;
    private final Topics topics;
    private final Groups groups;
    private Promise<?> running = Promise.done();

    Restores(ClusterNode cluster, Topics topics, Groups groups) {
        this.cluster = cluster;
        this.topics = topics;
        this.groups = groups;
    }

    /** Restores the lost partitions of a topic, or a whole topic that the cluster lacks. A node runs one at a time. */
    public Promise<RestoreTopicResponse> restore(RestoreTopicRequest request) throws RequestException {
        String name = Names.checkTopic(request.getName());
        // SQ 0.1.0 stops at the command that adds a topic, and its workers would pass over the messages that follow a
        // restore.
        cluster.context()
                .metadata()
                .current()
                .requireLevel(FeatureLevel.TWO, "restoring a topic into a running cluster");
        if (!running.isDone()) {
            throw new RequestException(
                    ERROR_REASON_CONFLICT,
                    cluster.context().id() + " is still restoring a topic; wait until it is done");
        }
        Promise<RestoreTopicResponse> restored = cluster.replicas()
                .restore()
                .objectsOf(name)
                .then(objects -> new TopicRestore(cluster, groups, request, objects).run());
        running = restored;
        // The caller may have stopped waiting.
        return restored.map(report -> {
            for (RestoredPartition each : report.getPartitionsList()) {
                LOG.log(
                        Level.WARNING,
                        "restored %s/%d on %s; anything that it had from offset %d on is lost"
                                .formatted(name, each.getPartition(), each.getNode(), each.getLatestOffset()));
                each.getProblemsList().forEach(problem -> LOG.log(Level.ERROR, problem));
            }
            log(name, report.getRewoundOffsetsList());
            return report;
        });
    }

    /** For a cluster that was founded on a survivor, which may have had a group's commit and not the messages before it. */
    Promise<Done> rewindAllGroups() {
        Iterator<TopicState> left = cluster.context().metadata().current().topics().values().stream()
                .filter(topic -> Protocol.isTopicName(topic.getName()))
                .iterator();
        return Promise.repeat(() -> left.hasNext() ? rewindGroups(left.next()).map(_ -> true) : Promise.of(false))
                .recover(failure -> {
                    LOG.log(Level.WARNING, "cannot check the groups' offsets: " + failure.getMessage());
                    return Promise.done();
                });
    }

    private Promise<Done> rewindGroups(TopicState topic) throws RequestException {
        return topics.describe(DescribeTopicRequest.newBuilder()
                        .setName(topic.getName())
                        .build())
                .then(described -> groups.rewind(
                        topic,
                        described.getPartitionsList().stream()
                                .filter(partition -> partition.getLatestOffset() >= 0)
                                .collect(
                                        Collectors.toMap(PartitionInfo::getPartition, PartitionInfo::getLatestOffset))))
                .map(rewound -> log(topic.getName(), rewound));
    }

    private static Done log(String topic, List<RewoundOffset> rewound) {
        for (RewoundOffset each : rewound) {
            LOG.log(
                    Level.WARNING,
                    "the group %s goes back from offset %d to %d of %s/%d, since the messages between are lost"
                            .formatted(
                                    each.getGroup(),
                                    each.getFromOffset(),
                                    each.getToOffset(),
                                    topic,
                                    each.getPartition()));
        }
        return Done.DONE;
    }
}
