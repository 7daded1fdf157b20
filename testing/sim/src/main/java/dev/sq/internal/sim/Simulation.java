package dev.sq.internal.sim;

import static dev.sq.internal.sim.Violation.Invariant.PROGRESS_RESUMES_AFTER_HEALING;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_ALREADY_EXISTS;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_TOPIC_NOT_FOUND;
import static java.util.Objects.requireNonNull;

import dev.sq.internal.broker.Broker;
import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.proto.PartitionState;
import dev.sq.internal.cluster.proto.PeerRequest;
import dev.sq.internal.cluster.proto.PeerResponse;
import dev.sq.internal.cluster.replica.Leader;
import dev.sq.internal.cluster.replica.Replica;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.sim.SimBucket;
import dev.sq.internal.io.sim.SimNetwork;
import dev.sq.internal.io.sim.SimWorld;
import dev.sq.internal.storage.log.LogView;
import dev.sq.internal.storage.tier.ObjectKey;
import dev.sq.proto.v1.AckMode;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.CreateTopicResponse;
import dev.sq.proto.v1.DeleteTopicRequest;
import dev.sq.proto.v1.DescribeTopicRequest;
import dev.sq.proto.v1.DescribeTopicResponse;
import dev.sq.proto.v1.TopicInfo;
import java.lang.System.Logger.Level;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** One run: a cluster, its clients, and the checks on both. */
public final class Simulation {
    static final String SEGMENT_FORMAT = "segment.format";

    private static final System.Logger LOG = System.getLogger(Simulation.class.getName());
    private static final Duration PATIENCE = Duration.ofSeconds(90);
    private static final Duration LOOK_AGAIN = Duration.ofMillis(20);

    private final SimWorld world;
    private final Setup setup;
    private final boolean prefersFormatOne;
    private final SimNetwork<PeerRequest, PeerResponse> network;
    private final SimBucket bucket;
    private final OnlyCopies onlyCopies = new OnlyCopies(this);
    private final List<SimNode> nodes = new ArrayList<>();
    private final List<SimNode> stepped = new ArrayList<>();
    private final Map<PartitionId, History> histories = new TreeMap<>();
    private final Map<PartitionId, Invariants> invariants = new TreeMap<>();
    private final Set<PartitionId> expiring = new HashSet<>();
    private final List<SimProducer> producers = new ArrayList<>();
    private final Map<SimConsumer, PartitionId> consumers = new LinkedHashMap<>();
    private final List<ObjectKey> damagedObjects = new ArrayList<>();
    private final List<Client> clients = new ArrayList<>();
    private @Nullable RegistryClients registryClients;

    /** Starts the nodes, without waiting for them. */
    public Simulation(long seed, Setup setup) {
        this.setup = setup;
        prefersFormatOne = seed % 2 == 0;
        world = new SimWorld(seed);
        network = new SimNetwork<>(world);
        bucket = new SimBucket(world);
        bucket.beforeLoss(onlyCopies::check);
        List<String> ids = IntStream.rangeClosed(1, setup.nodes())
                .mapToObj(number -> "node-" + number)
                .toList();
        ids.forEach(id -> addNode(id, ids.size() == 1 ? List.of() : ids));
        world.afterEveryStep(this::checkInvariants);
    }

    private void checkInvariants() {
        stepped.clear();
        for (SimNode node : nodes) {
            if (node.hasStepped()) {
                stepped.add(node);
            }
        }
        invariants.values().forEach(partition -> partition.check(stepped));
    }

    public SimNode addNode(String id, List<String> seeds) {
        SimNode node = new SimNode(this, id, seeds);
        nodes.add(node);
        node.start();
        return node;
    }

    public List<PartitionId> createTopic(String name, int partitions) {
        return createTopic(CreateTopicRequest.newBuilder()
                .setName(name)
                .setPartitions(partitions)
                .build());
    }

    /** Creates a topic, and checks its partitions from now on. Unless it asks for a format, an even seed gives it format 1. */
    public List<PartitionId> createTopic(CreateTopicRequest asked) {
        CreateTopicRequest request = prefersFormatOne && !asked.containsConfig(SEGMENT_FORMAT)
                ? asked.toBuilder().putConfig(SEGMENT_FORMAT, "1").build()
                : asked;
        TopicInfo topic = insist(broker -> broker.topics()
                .create(request)
                .map(CreateTopicResponse::getTopic)
                .recover(failure -> {
                    if (RequestException.of(failure).reason() != ERROR_REASON_ALREADY_EXISTS) {
                        throw failure;
                    }
                    return broker.topics()
                            .describe(DescribeTopicRequest.newBuilder()
                                    .setName(request.getName())
                                    .build())
                            .map(DescribeTopicResponse::getTopic);
                }));
        List<PartitionId> created = IntStream.range(0, topic.getPartitions())
                .mapToObj(number -> new PartitionId(topic.getName(), Long.parseLong(topic.getId()), number))
                .toList();
        for (PartitionId partition : created) {
            watch(partition, new History(partition), topic.getRetentionMs() > 0 || topic.getRetentionBytes() > 0);
        }
        return created;
    }

    /** Holds a partition to a history from now on. */
    void watch(PartitionId partition, History history, boolean expires) {
        if (expires) {
            expiring.add(partition);
        }
        histories.put(partition, history);
        invariants.put(partition, new Invariants(this, partition, expires, history));
    }

    /** The partitions that are being checked. */
    List<PartitionId> partitions() {
        return List.copyOf(histories.keySet());
    }

    /** Allows the objects of a topic to be deleted, since a client is about to ask for that. */
    void expectDeletion(String name) {
        partitions().stream()
                .filter(partition -> partition.topic().equals(name))
                .forEach(onlyCopies::release);
    }

    /** Deletes a topic that no client is using any more. */
    public void deleteTopic(String name) {
        expectDeletion(name);
        invariants.keySet().removeIf(partition -> partition.topic().equals(name));
        histories.keySet().removeIf(partition -> partition.topic().equals(name));
        consumers.values().removeIf(partition -> partition.topic().equals(name));
        insist(broker -> broker.topics()
                .delete(DeleteTopicRequest.newBuilder().setName(name).build())
                .discard()
                .recover(failure -> RequestException.of(failure).reason() == ERROR_REASON_TOPIC_NOT_FOUND
                        ? Promise.done()
                        : Promise.failed(failure)));
    }

    public SimProducer producer(PartitionId partition) {
        return producer(partition, AckMode.ACK_MODE_ALL);
    }

    public SimProducer producer(PartitionId partition, AckMode mode) {
        producers.add(new SimProducer(this, partition, mode));
        return producers.getLast();
    }

    /** Sends batches, and waits until they are acknowledged. */
    public SimProducer publish(PartitionId partition, int batches) {
        SimProducer producer = producer(partition).send(batches);
        await(() -> "acknowledgements; the last failure was " + producer.lastFailure(), () -> producer.backlog() == 0);
        return producer;
    }

    /** Starts a consumer with a group of its own, which waits {@code pause} after each delivery. */
    public SimConsumer consumer(PartitionId partition, Duration pause) {
        SimConsumer consumer =
                new SimConsumer(this, partition, "group-" + consumers.size(), pause, expiring.contains(partition));
        consumers.put(consumer, partition);
        return consumer;
    }

    /** Runs a client until the end, when it must be served. */
    void start(Client client) {
        clients.add(client);
        client.start();
    }

    /** Starts a consumer group that reads all the partitions of one topic. */
    void startGroup(List<PartitionId> partitions, int members) {
        GroupHistory group = new GroupHistory(this, partitions);
        IntStream.range(0, members).forEach(_ -> start(new SimMember(this, group)));
    }

    public void startRegistryClients() {
        registryClients = new RegistryClients(this, 3);
    }

    /** Waits for the node that leads a partition in its latest epoch, and knows its commit offset. */
    public SimNode leaderOf(PartitionId partition) {
        await(() -> "a leader of " + partition, () -> currentLeader(partition).isPresent());
        return currentLeader(partition).orElseThrow();
    }

    Optional<SimNode> currentLeader(PartitionId partition) {
        long epoch =
                metadata().partition(partition).map(PartitionState::getEpoch).orElse(-1L);
        return nodes.stream()
                .filter(node -> node.replica(partition)
                        .flatMap(Replica::leader)
                        .filter(leader -> leader.epoch() == epoch && leader.commitOffset() >= 0)
                        .isPresent())
                .findFirst();
    }

    /** The latest metadata that any running node has. */
    public ClusterMetadata metadata() {
        return nodes.stream()
                .flatMap(node -> node.broker().stream())
                .map(broker -> broker.node().context().metadata().current())
                .max(Comparator.comparingLong(ClusterMetadata::index))
                .orElse(ClusterMetadata.EMPTY);
    }

    public List<SimNode> others(SimNode node) {
        return nodes.stream().filter(other -> !other.equals(node)).toList();
    }

    public void isolate(SimNode node) {
        others(node).forEach(other -> network.partition(node.id(), other.id()));
    }

    boolean isIsolated(SimNode node) {
        return others(node).stream().allMatch(other -> network.isCut(node.id(), other.id()));
    }

    /** The partition's objects, in offset order. */
    public List<ObjectKey> objectsOf(PartitionId partition) {
        String folder = "/" + partition + "/";
        return bucket.objects().keySet().stream()
                .filter(key -> key.contains(folder))
                .flatMap(key -> ObjectKey.parse(key).stream())
                .filter(key -> key.topic().equals(partition.topic()) && key.partition() == partition.partition())
                .sorted(Comparator.comparingLong(ObjectKey::baseOffset))
                .toList();
    }

    void noteDamaged(ObjectKey key) {
        damagedObjects.add(key);
    }

    /** Like {@link #objectsOf}, and also those that arrived whole and were then damaged, which a leader may be replacing. */
    List<ObjectKey> shipmentsOf(PartitionId partition) {
        return Stream.concat(
                        objectsOf(partition).stream(),
                        damagedObjects.stream()
                                .filter(key -> key.topic().equals(partition.topic())
                                        && key.partition() == partition.partition()))
                .sorted(Comparator.comparingLong(ObjectKey::baseOffset))
                .toList();
    }

    /** Repeats a call at any node until it succeeds. */
    public <T> T insist(Promise.Step<Broker, Promise<T>> request) {
        long deadline = world.monotonicMillis() + PATIENCE.toMillis();
        while (true) {
            try {
                return world.await(anyNode().call(request));
            } catch (RuntimeException bug) {
                throw bug;
            } catch (Exception failure) {
                PROGRESS_RESUMES_AFTER_HEALING.require(
                        world.monotonicMillis() < deadline,
                        () -> "a call keeps failing: " + failure + "\n" + describe());
                world.advance(Duration.ofMillis(100));
            }
        }
    }

    public void await(String what, BooleanSupplier condition) {
        await(() -> what, condition);
    }

    void await(Supplier<String> what, BooleanSupplier condition) {
        long deadline = world.monotonicMillis() + PATIENCE.toMillis();
        while (!condition.getAsBoolean()) {
            if (world.monotonicMillis() >= deadline) {
                invariants.values().forEach(Invariants::checkDamageHasACopy);
            }
            PROGRESS_RESUMES_AFTER_HEALING.require(
                    world.monotonicMillis() < deadline, () -> "waited in vain for " + what.get() + "\n" + describe());
            world.advance(LOOK_AGAIN);
        }
    }

    /** Ends every fault, and starts each node that is down but still a member. */
    public void heal() {
        network.healAll();
        network.setFaults(0, 0, 0);
        bucket.setDown(false);
        bucket.loseReplies(0);
        for (SimNode node : nodes) {
            node.machine().disk().clearFaults();
            node.machine().cancelPlannedCrash();
            node.machine().overlapReads(Duration.ZERO, 0);
        }
        restartMembers();
    }

    private void restartMembers() {
        nodes.stream().filter(node -> !hasLeft(node)).forEach(SimNode::start);
    }

    private static boolean hasLeft(SimNode node) {
        return node.stopReason()
                .filter(stop ->
                        stop.reason().contains("removed") || stop.reason().contains("no longer"))
                .isPresent();
    }

    /** Heals the cluster, and checks that it goes on working, comes to rest, and has everything. Returns the trace's hash. */
    public long finish() {
        note("healing");
        heal();
        world.every(Duration.ofSeconds(1), this::restartMembers);
        for (SimProducer producer : List.copyOf(producers)) {
            await(() -> "a producer, whose last failure was " + producer.lastFailure(), () -> producer.backlog() == 0);
        }
        clients.forEach(Client::finish);
        clients.clear();
        histories.keySet().forEach(partition -> publish(partition, 1));
        consumers.forEach(
                (consumer, partition) -> awaitEnd(consumer, history(partition).promisedEnd()));
        RegistryClients registry = registryClients;
        if (registry != null) {
            long before = registry.completed();
            await("the registry", () -> registry.completed() > before);
        }
        histories.forEach((partition, history) -> new Audit(this, partition, history).run());
        return world.traceHash();
    }

    /** A slow reader of tiny segments takes long, so the patience is for each step forward. */
    private void awaitEnd(SimConsumer consumer, long end) {
        while (!consumer.hasReached(end)) {
            long before = consumer.position();
            await(consumer::toString, () -> consumer.position() > before || consumer.hasReached(end));
        }
    }

    /** Adds a line to the log of a run that is being replayed. */
    public void note(String event) {
        LOG.log(Level.INFO, event);
    }

    private String describe() {
        StringBuilder state = new StringBuilder();
        for (SimNode node : nodes) {
            state.append("  ")
                    .append(node)
                    .append(": ")
                    .append(node.broker()
                            .map(broker -> "controller " + broker.node().controller())
                            .orElse("not ready; " + node.stopReason()))
                    .append('\n');
            node.broker()
                    .ifPresent(broker -> broker.node().replicas().all().forEach(replica -> {
                        LogView log = replica.log().view();
                        state.append("    %s start %d, local %d, shipped %d, end %d, whole %s, damage %s, commit %s%n"
                                .formatted(
                                        replica.log().id(),
                                        log.startOffset(),
                                        log.localStartOffset(),
                                        log.shippedEndOffset(),
                                        log.endOffset(),
                                        replica.log().isWhole(),
                                        replica.log().local().damage(),
                                        replica.leader().map(Leader::commitOffset)));
                    }));
        }
        metadata()
                .forEachPartition((id, partition) -> state.append("  ")
                        .append(id)
                        .append(' ')
                        .append(partition.toString().replace('\n', ' '))
                        .append('\n'));
        return state.toString();
    }

    /** Like a real client it forgets nodes that have left, or a member of a group would miss most of its heartbeats. */
    public SimNode anyNode() {
        List<SimNode> staying = nodes.stream().filter(node -> !hasLeft(node)).toList();
        List<SimNode> known = staying.isEmpty() ? nodes : staying;
        return known.get(world.random().nextInt(known.size()));
    }

    public SimNode node(String id) {
        return nodes.stream().filter(node -> node.id().equals(id)).findFirst().orElseThrow();
    }

    History history(PartitionId partition) {
        return requireNonNull(histories.get(partition));
    }

    long startOffset(PartitionId partition) {
        return requireNonNull(invariants.get(partition)).startOffset();
    }

    public List<SimNode> nodes() {
        return nodes;
    }

    public SimWorld world() {
        return world;
    }

    public Setup setup() {
        return setup;
    }

    public SimNetwork<PeerRequest, PeerResponse> network() {
        return network;
    }

    public SimBucket bucket() {
        return bucket;
    }
}
