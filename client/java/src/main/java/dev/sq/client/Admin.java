package dev.sq.client;

import dev.sq.proto.v1.ControlPlaneServiceGrpc;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.DeleteConsumerGroupRequest;
import dev.sq.proto.v1.DeleteTopicRequest;
import dev.sq.proto.v1.DescribeConsumerGroupRequest;
import dev.sq.proto.v1.DescribeConsumerGroupResponse;
import dev.sq.proto.v1.DescribeTopicRequest;
import dev.sq.proto.v1.DescribeTopicResponse;
import dev.sq.proto.v1.ErrorReason;
import dev.sq.proto.v1.GetStatusRequest;
import dev.sq.proto.v1.GetStatusResponse;
import dev.sq.proto.v1.ListConsumerGroupsRequest;
import dev.sq.proto.v1.ListTopicsRequest;
import dev.sq.proto.v1.PartitionOffset;
import dev.sq.proto.v1.RemoveNodeRequest;
import dev.sq.proto.v1.ResetConsumerGroupRequest;
import dev.sq.proto.v1.RestoreTopicRequest;
import dev.sq.proto.v1.RestoreTopicResponse;
import dev.sq.proto.v1.StatusServiceGrpc;
import dev.sq.proto.v1.TopicInfo;
import dev.sq.proto.v1.UpdateTopicRequest;
import java.time.Duration;
import java.util.List;
import java.util.Map;

/** Manages topics, consumer groups and nodes. Thread-safe. It takes and returns the messages of the gRPC API. */
public final class Admin implements AutoCloseable {
    private static final Duration LONGEST_RESTORE = Duration.ofHours(1);

    private final Connections connections;
    private final Duration timeout;

    private Admin(Connections connections, Duration timeout) {
        this.connections = connections;
        this.timeout = timeout;
    }

    /** Tries to connect, and each call, for 30 seconds. It gives up after 5 if every address refuses. */
    public static Admin connect(String servers) {
        return connect(servers, Credentials.none());
    }

    public static Admin connect(String servers, Credentials credentials) {
        return new Admin(
                Connections.openPatiently(servers, credentials, Connections.DEFAULT_TIMEOUT),
                Connections.DEFAULT_TIMEOUT);
    }

    public static Admin connect(String servers, Credentials credentials, Duration connectTimeout, Duration timeout) {
        Connections.positive("timeout", timeout);
        return new Admin(
                Connections.open(servers, credentials, Connections.positive("connectTimeout", connectTimeout)),
                timeout);
    }

    /** Returns the answering node's view of the cluster. */
    public GetStatusResponse status() {
        return connections.ask(StatusServiceGrpc.getStatusMethod(), GetStatusRequest.getDefaultInstance(), timeout);
    }

    public TopicInfo createTopic(String name, int partitions) {
        return createTopic(CreateTopicRequest.newBuilder()
                .setName(name)
                .setPartitions(partitions)
                .build());
    }

    /** The request's {@code config} takes settings by Kafka's names, such as {@code segment.format}. */
    public TopicInfo createTopic(CreateTopicRequest request) {
        TopicInfo topic = connections
                .change(ControlPlaneServiceGrpc.getCreateTopicMethod(), request, timeout)
                .getTopic();
        requireUnderstood(request.getName(), request.getConfigMap(), topic);
        return topic;
    }

    /** Adds partitions, or changes settings. An empty value in the request's {@code config} sets the node's default. */
    public void updateTopic(UpdateTopicRequest request) {
        TopicInfo topic = connections
                .read(ControlPlaneServiceGrpc.getUpdateTopicMethod(), request, timeout)
                .getTopic();
        requireUnderstood(request.getName(), request.getConfigMap(), topic);
    }

    /** A node of SQ 0.1.0 passes over the settings in silence, and shows none in its answer. */
    private static void requireUnderstood(String name, Map<String, String> config, TopicInfo answer) {
        if (!config.isEmpty() && answer.getConfigCount() == 0) {
            throw new SqException(
                    ErrorReason.ERROR_REASON_INVALID_REQUEST,
                    "the node is too old to know the settings " + config.keySet() + " of " + name
                            + ", and has done the rest of the request without them; upgrade it, and alter the topic");
        }
    }

    /** Deletes a topic with its messages. Publishing to the name fails until it is created again. */
    public void deleteTopic(String name) {
        connections.change(
                ControlPlaneServiceGrpc.getDeleteTopicMethod(),
                DeleteTopicRequest.newBuilder().setName(name).build(),
                timeout);
    }

    /**
     * Brings back from the object store the partitions of a topic whose replicas have lost their disks, or a topic that the
     * cluster lacks. It reads the end of every object, so it waits up to an hour whatever this client's timeout is.
     *
     * @throws SqException with the reason {@code CONFLICT} if nothing is lost, or a node that may have newer messages does
     *     not answer; with {@code NOT_FOUND} if the store has nothing of the topic
     */
    public RestoreTopicResponse restoreTopic(RestoreTopicRequest request) {
        // A cluster that cannot be reached fails this, within the usual timeout.
        listTopics();
        return connections.call(
                ControlPlaneServiceGrpc.getRestoreTopicMethod(), request, LONGEST_RESTORE, LONGEST_RESTORE, false);
    }

    public List<TopicInfo> listTopics() {
        return connections
                .read(ControlPlaneServiceGrpc.getListTopicsMethod(), ListTopicsRequest.getDefaultInstance(), timeout)
                .getTopicsList();
    }

    public DescribeTopicResponse describeTopic(String name) {
        return connections.read(
                ControlPlaneServiceGrpc.getDescribeTopicMethod(),
                DescribeTopicRequest.newBuilder().setName(name).build(),
                timeout);
    }

    public List<String> listGroups() {
        return List.copyOf(connections
                .read(
                        ControlPlaneServiceGrpc.getListConsumerGroupsMethod(),
                        ListConsumerGroupsRequest.getDefaultInstance(),
                        timeout)
                .getNamesList());
    }

    /** Returns a group's members, and its offset and lag in each partition. */
    public DescribeConsumerGroupResponse describeGroup(String name) {
        return connections.read(
                ControlPlaneServiceGrpc.getDescribeConsumerGroupMethod(),
                DescribeConsumerGroupRequest.newBuilder().setName(name).build(),
                timeout);
    }

    /** Moves the offsets of a group without members in all of a topic's partitions, and returns the new ones. */
    public List<PartitionOffset> resetGroup(String name, String topic, From to) {
        return reset(ResetConsumerGroupRequest.newBuilder()
                .setName(name)
                .setTopic(topic)
                .setTo(to.wire));
    }

    /** Moves the offset of a group without members in one partition, and returns the new one. */
    public long resetGroup(String name, TopicPartition partition, From to) {
        return reset(ResetConsumerGroupRequest.newBuilder()
                        .setName(name)
                        .setTopic(partition.topic())
                        .setPartition(partition.partition())
                        .setTo(to.wire))
                .get(0)
                .getOffset();
    }

    private List<PartitionOffset> reset(ResetConsumerGroupRequest.Builder request) {
        return connections
                .change(ControlPlaneServiceGrpc.getResetConsumerGroupMethod(), request.build(), timeout)
                .getOffsetsList();
    }

    /** Forgets the offsets of a group without members. */
    public void deleteGroup(String name) {
        connections.change(
                ControlPlaneServiceGrpc.getDeleteConsumerGroupMethod(),
                DeleteConsumerGroupRequest.newBuilder().setName(name).build(),
                timeout);
    }

    /** Starts to move a node's replicas to the others. It is gone from {@link #status} when that is done. */
    public void removeNode(String nodeId) {
        connections.change(
                ControlPlaneServiceGrpc.getRemoveNodeMethod(),
                RemoveNodeRequest.newBuilder().setNodeId(nodeId).build(),
                timeout);
    }

    @Override
    public void close() {
        connections.close();
    }
}
