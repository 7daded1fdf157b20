package dev.sq.internal.kafka.admin;

import static java.util.Objects.requireNonNullElse;

import dev.sq.internal.access.Resource;
import dev.sq.internal.access.Right;
import dev.sq.internal.broker.Broker;
import dev.sq.internal.broker.ClusterView;
import dev.sq.internal.cluster.proto.Member;
import dev.sq.internal.cluster.proto.PartitionState;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.io.Promise;
import dev.sq.internal.kafka.wire.Parts;
import dev.sq.internal.kafka.wire.Refusal;
import dev.sq.internal.kafka.wire.RequestContext;
import dev.sq.internal.kafka.wire.TopicIds;
import dev.sq.internal.protocol.Protocol;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.message.DescribeClusterRequestData;
import org.apache.kafka.common.message.DescribeClusterResponseData;
import org.apache.kafka.common.message.DescribeClusterResponseData.DescribeClusterBroker;
import org.apache.kafka.common.message.FindCoordinatorRequestData;
import org.apache.kafka.common.message.FindCoordinatorResponseData;
import org.apache.kafka.common.message.FindCoordinatorResponseData.Coordinator;
import org.apache.kafka.common.message.MetadataRequestData;
import org.apache.kafka.common.message.MetadataRequestData.MetadataRequestTopic;
import org.apache.kafka.common.message.MetadataResponseData;
import org.apache.kafka.common.message.MetadataResponseData.MetadataResponseBroker;
import org.apache.kafka.common.message.MetadataResponseData.MetadataResponsePartition;
import org.apache.kafka.common.message.MetadataResponseData.MetadataResponseTopic;
import org.apache.kafka.common.message.MetadataResponseData.MetadataResponseTopicCollection;
import org.apache.kafka.common.protocol.Errors;

/**
 * Metadata, DescribeCluster and FindCoordinator: which node to ask. A broker's id is its node's incarnation.
 *
 * <p>A node that has lost the majority fails these calls, which closes the connection. Given any answer, a client would
 * go on asking the same node, and would forget the brokers that the answer leaves out.
 */
public final class MetadataApi {
    private static final int GROUP_KEY = 0;
    private static final int BROKER_ENDPOINTS = 1;
    private static final int FIRST_VERSION_WITH_MANY_KEYS = 4;
    private static final int FIRST_VERSION_WITHOUT_NAMES = 12;
    private static final Set<String> WILDCARDS = Set.of("0.0.0.0", "::");

    private record Endpoint(int id, String host, int port) {}

    private final Broker broker;
    private final ClusterView cluster;

    public MetadataApi(Broker broker) {
        this.broker = broker;
        cluster = broker.cluster();
    }

    public Promise<MetadataResponseData> topics(MetadataRequestData request, RequestContext caller) {
        boolean wantsAll = request.topics() == null
                || (caller.version() == 0 && request.topics().isEmpty());
        Promise<List<MetadataResponseTopic>> topics = wantsAll
                ? cluster.latest()
                        .map(_ -> userTopics(caller).map(this::describe).toList())
                : cluster.recent()
                        .then(_ -> Parts.each(
                                Parts.distinct(
                                        request.topics(), asked -> requireNonNullElse(asked.name(), asked.topicId())),
                                asked -> lookUp(asked, request.allowAutoTopicCreation(), caller)));
        return topics.map(found -> {
            MetadataResponseData response = new MetadataResponseData()
                    .setClusterId(cluster.clusterId())
                    .setControllerId(controller())
                    .setTopics(new MetadataResponseTopicCollection(found.iterator()));
            endpoints(caller)
                    .values()
                    .forEach(each -> response.brokers()
                            .add(new MetadataResponseBroker()
                                    .setNodeId(each.id())
                                    .setHost(each.host())
                                    .setPort(each.port())));
            return response;
        });
    }

    private Stream<TopicState> userTopics(RequestContext caller) {
        return cluster.current().topics().values().stream()
                .filter(topic ->
                        Protocol.isTopicName(topic.getName()) && caller.rights().seesTopic(topic.getName()));
    }

    private Promise<MetadataResponseTopic> lookUp(MetadataRequestTopic asked, boolean create, RequestContext caller) {
        String name = requireNonNullElse(asked.name(), "");
        MetadataResponseTopic refused = new MetadataResponseTopic()
                .setName(caller.version() < FIRST_VERSION_WITHOUT_NAMES ? name : asked.name())
                .setTopicId(asked.topicId());
        if (!asked.topicId().equals(Uuid.ZERO_UUID) && name.isEmpty()) {
            return Promise.of(userTopics(caller)
                    .filter(topic -> TopicIds.of(cluster, topic.getId()).equals(asked.topicId()))
                    .findFirst()
                    .map(this::describe)
                    .orElse(refused.setErrorCode(Errors.UNKNOWN_TOPIC_ID.code())));
        }
        return Parts.orElse(
                () -> {
                    caller.rights().topicInSight(name);
                    if (create
                            && Resource.TOPIC.isReserved(name)
                            && cluster.current().topic(name).isEmpty()) {
                        // A producer that is only told "unknown topic" would wait for it until its time is up.
                        caller.rights().topic(Right.WRITE, name);
                    }
                    boolean creates = create && caller.rights().mayCreate(name);
                    caller.rights().partitions(broker, name, creates ? 1 : 0);
                    return (creates
                                    ? broker.topics().findOrCreate(name)
                                    : broker.topics().find(name))
                            .map(this::describe);
                },
                failure -> {
                    short code = Refusal.ofTopic(failure).code();
                    return refused.setErrorCode(
                            code == Errors.REQUEST_TIMED_OUT.code() ? Errors.LEADER_NOT_AVAILABLE.code() : code);
                });
    }

    /** Only a leader knows who is in sync, so every node shows the replicas that are up in their place. */
    private MetadataResponseTopic describe(TopicState topic) {
        MetadataResponseTopic result = new MetadataResponseTopic()
                .setName(topic.getName())
                .setTopicId(TopicIds.of(cluster, topic.getId()))
                .setIsInternal(topic.getName().startsWith(Protocol.INTERNAL_TOPICS));
        for (PartitionState state : topic.getPartitionsList()) {
            MetadataResponsePartition partition = new MetadataResponsePartition()
                    .setPartitionIndex(result.partitions().size())
                    .setLeaderEpoch((int) state.getEpoch())
                    .setLeaderId(reachable(state.getLeader())
                            .map(MetadataApi::brokerId)
                            .orElse(-1));
            for (String replica : state.getReplicasList()) {
                Optional.ofNullable(cluster.current().members().get(replica))
                        .map(MetadataApi::brokerId)
                        .ifPresent(id -> {
                            partition.replicaNodes().add(id);
                            (reachable(replica).isPresent() ? partition.isrNodes() : partition.offlineReplicas())
                                    .add(id);
                        });
            }
            result.partitions()
                    .add(
                            partition.leaderId() < 0
                                    ? partition.setErrorCode(Errors.LEADER_NOT_AVAILABLE.code())
                                    : partition);
        }
        return result;
    }

    public Promise<DescribeClusterResponseData> cluster(DescribeClusterRequestData request, RequestContext caller) {
        return cluster.recent().then(_ -> describeCluster(request, caller));
    }

    private Promise<DescribeClusterResponseData> describeCluster(
            DescribeClusterRequestData request, RequestContext caller) {
        DescribeClusterResponseData response = new DescribeClusterResponseData();
        if (request.endpointType() != BROKER_ENDPOINTS) {
            return Promise.of(response.setErrorCode(Errors.MISMATCHED_ENDPOINT_TYPE.code())
                    .setErrorMessage("SQ has no controller endpoints"));
        }
        endpoints(caller)
                .values()
                .forEach(each -> response.brokers()
                        .add(new DescribeClusterBroker()
                                .setBrokerId(each.id())
                                .setHost(each.host())
                                .setPort(each.port())));
        return Promise.of(response.setClusterId(cluster.clusterId()).setControllerId(controller()));
    }

    public Promise<FindCoordinatorResponseData> coordinator(FindCoordinatorRequestData request, RequestContext caller) {
        return cluster.recent().then(_ -> findCoordinator(request, caller));
    }

    private Promise<FindCoordinatorResponseData> findCoordinator(
            FindCoordinatorRequestData request, RequestContext caller) {
        Optional<Endpoint> found = broker.groups()
                .coordinatorId()
                .filter(_ -> request.keyType() == GROUP_KEY)
                .map(endpoints(caller)::get);
        Endpoint at = found.orElse(new Endpoint(-1, "", -1));
        Coordinator answer =
                new Coordinator().setNodeId(at.id()).setHost(at.host()).setPort(at.port());
        if (found.isEmpty()) {
            Refusal refusal = request.keyType() == GROUP_KEY
                    ? new Refusal(Errors.COORDINATOR_NOT_AVAILABLE, "the coordinator is being elected")
                    : Refusal.noTransactions();
            answer.setErrorCode(refusal.code()).setErrorMessage(refusal.text());
        }
        Coordinator only = shown(answer, request.key(), request, caller);
        FindCoordinatorResponseData response = new FindCoordinatorResponseData();
        return Promise.of(
                caller.version() >= FIRST_VERSION_WITH_MANY_KEYS
                        ? response.setCoordinators(request.coordinatorKeys().stream()
                                .map(key -> shown(answer, key, request, caller))
                                .toList())
                        : response.setNodeId(only.nodeId())
                                .setHost(only.host())
                                .setPort(only.port())
                                .setErrorCode(only.errorCode())
                                .setErrorMessage(only.errorMessage()));
    }

    private static Coordinator shown(
            Coordinator answer, String key, FindCoordinatorRequestData request, RequestContext caller) {
        return request.keyType() != GROUP_KEY || caller.rights().seesGroup(key)
                ? answer.duplicate().setKey(key)
                : new Coordinator()
                        .setKey(key)
                        .setNodeId(-1)
                        .setPort(-1)
                        .setErrorCode(Errors.GROUP_AUTHORIZATION_FAILED.code());
    }

    /** Any node takes the calls that are meant for the controller, so this one stands in when none is known. */
    private int controller() {
        return brokerId(cluster.controller().flatMap(this::reachable).orElse(cluster.self()));
    }

    /** By node id. A node that listens on every interface and has no other name is shown at the address that the client used. */
    private Map<String, Endpoint> endpoints(RequestContext caller) {
        Map<String, Endpoint> endpoints = new TreeMap<>();
        for (String id : cluster.current().members().keySet()) {
            reachable(id).ifPresent(member -> {
                int colon = member.getKafkaAddress().lastIndexOf(':');
                String host = member.getKafkaAddress().substring(0, colon).replaceAll("[\\[\\]]", "");
                endpoints.put(
                        id,
                        new Endpoint(
                                brokerId(member),
                                WILDCARDS.contains(host) ? caller.client().localHost() : host,
                                Integer.parseInt(member.getKafkaAddress().substring(colon + 1))));
            });
        }
        return endpoints;
    }

    private Optional<Member> reachable(String nodeId) {
        return Optional.ofNullable(cluster.current().members().get(nodeId))
                .filter(member -> !member.getKafkaAddress().isEmpty() && cluster.isUp(nodeId));
    }

    private static int brokerId(Member member) {
        return (int) member.getIncarnation();
    }
}
