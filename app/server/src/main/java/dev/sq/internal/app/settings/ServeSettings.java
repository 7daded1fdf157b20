package dev.sq.internal.app.settings;

import static java.util.Objects.requireNonNullElse;

import dev.sq.internal.access.Access;
import dev.sq.internal.broker.BrokerSettings;
import dev.sq.internal.client.HeapShares;
import dev.sq.internal.cluster.base.NodeSettings;
import dev.sq.internal.cluster.state.MetadataMachine;
import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.io.real.FolderObjectStore;
import dev.sq.internal.lake.LakeSettings;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.storage.commit.CommitLogSettings;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.UUID;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Spec;

/** Everything that can be set on a node. */
public final class ServeSettings {
    private static final int SNAPSHOT_EVERY_COMMANDS = 256;

    @Spec(Spec.Target.MIXEE)
    private CommandSpec command;

    @Option(
            names = "--host",
            descriptionKey = "SQ_HOST",
            paramLabel = "HOST:PORT",
            defaultValue = "127.0.0.1:6060",
            converter = Address.Reader.class,
            description = "Where gRPC listens, for clients and other nodes.")
    private Address host;

    @Option(
            names = "--advertised-host",
            descriptionKey = "SQ_ADVERTISED_HOST",
            paramLabel = "HOST:PORT",
            converter = Address.Reader.class,
            description = "Where others reach this node. Default: where it listens.")
    private @Nullable Address advertisedHost;

    @Option(
            names = "--http-host",
            descriptionKey = "SQ_HTTP_HOST",
            paramLabel = "HOST:PORT",
            defaultValue = "127.0.0.1:6062",
            converter = Address.Reader.class,
            description = "Where HTTP listens.")
    private Address httpHost;

    @Option(
            names = "--kafka-host",
            descriptionKey = "SQ_KAFKA_HOST",
            paramLabel = "HOST:PORT",
            defaultValue = "127.0.0.1:9092",
            converter = Address.Reader.class,
            description = "Where the Kafka protocol listens.")
    private Address kafkaHost;

    @Option(
            names = "--kafka-advertised-host",
            descriptionKey = "SQ_KAFKA_ADVERTISED_HOST",
            paramLabel = "HOST:PORT",
            converter = Address.Reader.class,
            description = "Where Kafka clients reach this node. Default: where it listens.")
    private @Nullable Address kafkaAdvertisedHost;

    @Option(
            names = "--data-dir",
            descriptionKey = "SQ_DATA_DIR",
            paramLabel = "FOLDER",
            defaultValue = "./data",
            description = "Where the node keeps its data.")
    private Path dataDir;

    @Option(
            names = "--node-id",
            descriptionKey = "SQ_NODE_ID",
            paramLabel = "ID",
            defaultValue = "node-1",
            description = "Unique in the cluster.")
    private String nodeId;

    @Option(
            names = "--seeds",
            descriptionKey = "SQ_SEEDS",
            paramLabel = "HOST:PORT",
            split = ",",
            converter = Address.Reader.class,
            description = "The other nodes of the cluster. Default: none, a cluster of one.")
    private @Nullable List<Address> seeds;

    @Option(
            names = "--roles",
            descriptionKey = "SQ_ROLES",
            paramLabel = "ROLE",
            split = "\\s*,\\s*",
            splitSynopsisLabel = ",",
            defaultValue = "broker,pipeline,lake",
            description = "What this process does.")
    private Set<Role> roles;

    @Option(
            names = "--server",
            descriptionKey = "SQ_SERVER",
            paramLabel = "HOST:PORT",
            split = ",",
            defaultValue = "127.0.0.1:6060",
            converter = Address.Reader.class,
            description = "The nodes that a process without the broker role works for.")
    private List<Address> servers;

    @Mixin
    private LogOptions log;

    @Mixin
    private StoreSettings store;

    @Mixin
    private ReplicationOptions replication;

    @Mixin
    private AccessSettings access;

    @Mixin
    private LakeOptions lake;

    /** Refuses a flag's value unless a rule holds. */
    interface Rules {
        void require(String flag, boolean holds, String rule);
    }

    /** Reads settings from variables alone. Throws {@link IllegalArgumentException} for a wrong or unknown one. */
    public static ServeSettings from(Map<String, String> environment) {
        @Command
        final class Holder {
            @Mixin
            ServeSettings settings;
        }
        Holder holder = new Holder();
        Variables variables = new Variables(environment);
        CommandLine parser =
                new CommandLine(holder).setDefaultValueProvider(variables).setCaseInsensitiveEnumValuesAllowed(true);
        for (String unknown : variables.unknownTo(parser.getCommandSpec())) {
            throw new IllegalArgumentException(unknown + " is not a setting");
        }
        try {
            parser.parseArgs();
            holder.settings.check();
        } catch (ParameterException wrong) {
            throw new IllegalArgumentException(Variables.explain(wrong), wrong);
        }
        return holder.settings;
    }

    /** Refuses values that are well written but out of range. */
    public void check() {
        log.check(this::require);
        require(
                "--node-id",
                Protocol.isTopicName(nodeId),
                "an id has 1 to 249 letters, digits, dots, underscores and hyphens");
        require("--roles", !roles.isEmpty(), "it must name some of broker, pipeline, lake and query");
        replication.check(this::require);
        require(
                "--seeds",
                seeds == null || seeds.size() <= MetadataMachine.MAX_NODES,
                "a cluster has at most " + MetadataMachine.MAX_NODES + " nodes");
        lake.check(this::require);
        requireReachable("--advertised-host", advertisedHost);
        requireReachable("--kafka-advertised-host", kafkaAdvertisedHost);
        require(
                "--advertised-host",
                advertisedHost != null || seeds == null || !host.isWildcard(),
                "a node that has seeds and listens on every interface needs one");
        access.check(this::require, listeners());
        HeapNeeds heap = new HeapNeeds(HeapShares.ofThisProcess());
        heap.ofAnyProcess().ifPresent(lack -> {
            throw new ParameterException(command.commandLine(), lack);
        });
        heap.ofMessages(log.maxMessageBytes(), roles).ifPresent(lack -> require("--max-message-bytes", false, lack));
        access.lackOfHeap(heap).ifPresent(lack -> require("--max-connections", false, lack));
    }

    private void requireReachable(String flag, @Nullable Address address) {
        require(
                flag,
                address == null || (address.port() != 0 && !address.isWildcard()),
                "it must be an address that others can connect to");
    }

    private void require(String flag, boolean holds, String rule) {
        if (!holds) {
            String variable = Variables.nameOf(command.findOption(flag)).orElseThrow();
            throw new ParameterException(
                    command.commandLine(), "wrong value for " + variable + " (" + flag + "): " + rule);
        }
    }

    public boolean has(Role role) {
        return roles.contains(role);
    }

    public String roles() {
        return roles.stream().map(role -> role.name().toLowerCase(Locale.ROOT)).collect(Collectors.joining(","));
    }

    public boolean servesQueries() {
        return has(Role.LAKE) || has(Role.QUERY);
    }

    public int maxHttpConnections() {
        return Math.min(access.maxConnections(), new HeapNeeds(HeapShares.ofThisProcess()).mostHttpConnections());
    }

    /** Reads the certificates, and warns of listeners that are exposed. */
    public Access openAccess() throws IOException {
        return access.open(listeners());
    }

    private Map<String, Address> listeners() {
        if (has(Role.BROKER)) {
            return new TreeMap<>(Map.of("--host", host, "--http-host", httpHost, "--kafka-host", kafkaHost));
        }
        return hasOwnHttpHost() || servesQueries() ? Map.of("--http-host", httpHost) : Map.of();
    }

    /** A process without the broker role may share its data folder with others, so it caches elsewhere. */
    public LakeSettings lake(Map<String, String> environment) {
        Path cache = has(Role.BROKER)
                ? dataFolder().resolve("@lake-cache")
                : Path.of(System.getProperty("java.io.tmpdir"), "sq-lake-cache-" + UUID.randomUUID());
        return lake.settings(has(Role.LAKE), reserve(), cache, store, environment);
    }

    public String advertisedHttp(int httpPort) {
        Address name = httpHost.isWildcard() && advertisedHost != null ? advertisedHost : httpHost;
        return new Address(name.host(), httpPort).toString();
    }

    public String nodeId() {
        return nodeId;
    }

    public String servers() {
        return servers.stream().map(Address::toString).collect(Collectors.joining(","));
    }

    /** Where this process reaches its own broker. */
    public String ownAddress(int grpcPort) {
        return new Address(host.isWildcard() ? "127.0.0.1" : host.host(), grpcPort).toString();
    }

    public boolean hasOwnHttpHost() {
        return !httpHost.toString().equals(command.findOption("--http-host").defaultValue());
    }

    public Address host() {
        return host;
    }

    public Address httpHost() {
        return httpHost;
    }

    public Address kafkaHost() {
        return kafkaHost;
    }

    public Path dataFolder() {
        return dataDir.toAbsolutePath().normalize();
    }

    /** A process without the broker role has no folder of its own. */
    public Optional<Path> setAsideFile() {
        return has(Role.BROKER) ? Optional.of(dataFolder().resolve("@set-aside")) : Optional.empty();
    }

    /** Opens the object store for a node. A folder that is on the data disk leaves the reserve free. */
    public Optional<ObjectStore> openStore(Map<String, String> environment, boolean wasUsedBefore) throws IOException {
        return store.open(environment, wasUsedBefore)
                .map(opened -> opened instanceof FolderObjectStore folder
                        ? folder.within(reserve().roomIn(folder.folder(), false)::require)
                        : opened);
    }

    private DiskReserve reserve() {
        return new DiskReserve(dataFolder(), log.reserveBytes());
    }

    public StoreSettings store() {
        return store;
    }

    /** The ports are those that the listeners got, which differ from the settings when those are 0. */
    public NodeSettings node(
            int grpcPort, int kafkaPort, Optional<ObjectStore> objects, Optional<NodeSettings.Restored> restored) {
        Address advertised = requireNonNullElse(advertisedHost, new Address(host.host(), grpcPort));
        Address kafkaName =
                kafkaHost.isWildcard() && (seeds != null || advertisedHost != null) ? advertised : kafkaHost;
        return new NodeSettings(
                nodeId,
                advertised.toString(),
                requireNonNullElse(kafkaAdvertisedHost, new Address(kafkaName.host(), kafkaPort))
                        .toString(),
                seeds == null
                        ? List.of()
                        : seeds.stream().map(Address::toString).toList(),
                dataFolder(),
                log.segments(),
                CommitLogSettings.DEFAULT,
                objects.map(log::tier),
                log.reserveBytes(),
                replication.heartbeatInterval(),
                replication.failureThreshold(),
                replication.timeout(),
                replication.catchUpRate(),
                log.scrubInterval(),
                SNAPSHOT_EVERY_COMMANDS,
                HeapShares.ofThisProcess().heapBytes(),
                replication.featureLevel(),
                restored);
    }

    public BrokerSettings broker(String version) {
        return log.broker(version);
    }
}
