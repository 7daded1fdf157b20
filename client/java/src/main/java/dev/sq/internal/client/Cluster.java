package dev.sq.internal.client;

import dev.sq.client.Admin;
import dev.sq.client.Consumer;
import dev.sq.client.Credentials;
import dev.sq.client.Partitions;
import dev.sq.client.Producer;
import dev.sq.client.Registry;
import dev.sq.client.SqException;
import dev.sq.client.TopicPartition;
import dev.sq.internal.protocol.Protocol;
import dev.sq.proto.v1.NodeInfo;
import dev.sq.proto.v1.PartitionInfo;
import dev.sq.proto.v1.TopicInfo;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;

/** The clients of one cluster. Thread-safe. */
public record Cluster(String servers, Credentials credentials, Admin admin, Registry registry, Partitions partitions)
        implements AutoCloseable {
    /** For a worker: long enough for a node that has only just started, and short enough not to hold up a stop. */
    public static final Duration CONNECT_TIMEOUT = Duration.ofSeconds(5);

    /**
     * Tries for {@code connectTimeout} if every address refuses, and otherwise for {@code timeout}. The clients are SQ's own,
     * unless {@code given} has a client id.
     */
    public static Cluster connect(String servers, Credentials given, Duration connectTimeout, Duration timeout) {
        Credentials credentials = given.clientId().equals(Protocol.DEFAULT_CLIENT_ID)
                ? given.withClientId(Protocol.OWN_CLIENT_ID)
                : given;
        return FirstConnection.open(connectTimeout, timeout, patience -> open(servers, credentials, patience, timeout));
    }

    private static Cluster open(String servers, Credentials credentials, Duration connectTimeout, Duration timeout) {
        Admin admin = Admin.connect(servers, credentials, connectTimeout, timeout);
        Registry registry = null;
        try {
            registry = Registry.connect(servers, credentials, connectTimeout, timeout);
            return new Cluster(
                    servers,
                    credentials,
                    admin,
                    registry,
                    Partitions.connect(servers, credentials, connectTimeout, timeout));
        } catch (SqException unreachable) {
            admin.close();
            if (registry != null) {
                registry.close();
            }
            throw unreachable;
        }
    }

    /** It has this cluster's addresses and credentials. */
    public Consumer.Builder consumer() {
        return Consumer.builder(servers).credentials(credentials);
    }

    /** It has this cluster's addresses and credentials. */
    public Producer.Builder producer() {
        return Producer.builder(servers).credentials(credentials);
    }

    public Map<String, TopicInfo> topics() {
        return admin.listTopics().stream().collect(Collectors.toMap(TopicInfo::getName, topic -> topic));
    }

    /** The offsets that a partition holds, or nothing while it has no leader. */
    public Optional<PartitionInfo> describe(TopicPartition partition) {
        return admin.describeTopic(partition.topic()).getPartitionsList().stream()
                .filter(each -> each.getPartition() == partition.partition() && each.getLatestOffset() >= 0)
                .findAny();
    }

    public static String stateOf(NodeInfo node) {
        return switch (node.getState()) {
            case NODE_STATE_ALIVE -> "alive";
            case NODE_STATE_SUSPECTED -> "suspected";
            case NODE_STATE_DEAD -> "dead";
            case NODE_STATE_UNSPECIFIED, UNRECOGNIZED -> "unknown";
        };
    }

    @Override
    public void close() {
        admin.close();
        registry.close();
        partitions.close();
    }
}
