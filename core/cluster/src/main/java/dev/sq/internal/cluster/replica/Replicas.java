package dev.sq.internal.cluster.replica;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;

import dev.sq.internal.cluster.base.Ballast;
import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.peers.PeerRecords;
import dev.sq.internal.cluster.proto.CopyRequest;
import dev.sq.internal.cluster.proto.FenceReply;
import dev.sq.internal.cluster.proto.FenceRequest;
import dev.sq.internal.cluster.proto.PartitionChange;
import dev.sq.internal.cluster.proto.PartitionState;
import dev.sq.internal.cluster.proto.PeerRequest;
import dev.sq.internal.cluster.proto.PeerResponse;
import dev.sq.internal.cluster.proto.ReplicaProgress;
import dev.sq.internal.cluster.proto.ReplicateReply;
import dev.sq.internal.cluster.proto.ReplicateRequest;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.cluster.proto.Vote;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.io.DiskFullException;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Promise;
import dev.sq.internal.protocol.FeatureLevel;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.storage.commit.CommitFolder;
import dev.sq.internal.storage.commit.CommitLog;
import dev.sq.internal.storage.log.FreeSpace;
import dev.sq.internal.storage.log.LogCommons;
import dev.sq.internal.storage.log.LogSettings;
import dev.sq.internal.storage.log.PartitionLog;
import dev.sq.internal.storage.log.ProducerMemory;
import dev.sq.internal.storage.segment.PartitionFolder;
import dev.sq.internal.storage.tier.Bucket;
import dev.sq.internal.storage.tier.TieredLog;
import java.nio.file.Path;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.BooleanSupplier;

/** All the replicas on this node. It keeps them as the metadata says, and answers other nodes about them. */
public final class Replicas {
    /** A block each for a partition's folder and its replica file. */
    private static final int NEW_FOLDER_BYTES = 2 * 4096;

    /** The offsets' log is cut by snapshots, not by age, so it needs few segments. */
    private static final LogSettings INTERNAL_LOG = new LogSettings(1024 * 1024, Duration.ofMillis(Long.MAX_VALUE));

    private final NodeContext node;
    private final FreeSpace freeSpace;
    private final Ballast ballast;
    private final Optional<Bucket> bucket;
    private final LeaderResources resources;
    private final Repairer.Limits repairs;
    private final CommitLog commitLog;
    private final LogCommons logs;
    private final ReplicaTicks ticks;
    private final Map<String, Map<Integer, ReplicaSlot>> slots = new TreeMap<>();

    /** The logs whose producers counted against the node's memory when they were last visited. */
    private final Map<ReplicaSlot, PartitionLog> crowded = new LinkedHashMap<>();

    private ClusterMetadata applied = ClusterMetadata.EMPTY;
    private boolean running;

    public Replicas(NodeContext node, FreeSpace freeSpace, Ballast ballast, Optional<Bucket> bucket) {
        this.node = node;
        this.freeSpace = freeSpace;
        this.ballast = ballast;
        this.bucket = bucket;
        resources = new LeaderResources(node);
        repairs = new Repairer.Limits(node.io().loop());
        commitLog = new CommitLog(
                node.io(),
                CommitFolder.in(node.io().files(), node.settings().dataFolder()),
                node.settings().commitLog(),
                this::mayUseCommitLog,
                node.stalls());
        logs = LogCommons.of(node.io(), Optional.of(commitLog));
        ticks = new ReplicaTicks(node, this::allSlots);
    }

    /** A node of level 1 would not replay it. */
    private boolean mayUseCommitLog(long bytes) {
        return applied.featureLevel().isAtLeast(FeatureLevel.TWO) && freeSpace.hasRoom(FreeSpace.Use.MESSAGES, bytes);
    }

    /** Opens the replicas, and deletes the folders of those that this node lost while it was down. */
    public Promise<Done> start() {
        return freeSpace
                .measure()
                .then(_ -> findFolders(node.metadata().current().tombstones().keySet()))
                .then(found -> commitLog.recover(found).map(_ -> found))
                .then(found -> {
                    running = true;
                    apply(node.metadata().current());
                    node.metadata().view().onChange(this::apply);
                    found.forEach(
                            folder -> slot(folder.topic(), folder.partition()).advance());
                    node.peers().handle(PeerRequest.BodyCase.REPLICATE, request -> replicate(request.getReplicate()));
                    node.peers()
                            .handle(
                                    PeerRequest.BodyCase.FENCE,
                                    request -> fence(request.getFence()).map(PeerResponse.newBuilder()::setFence));
                    node.peers().handle(PeerRequest.BodyCase.COPY, request -> copy(request.getCopy()));
                    node.peers()
                            .handle(
                                    PeerRequest.BodyCase.RESTORE,
                                    request -> restore()
                                            .answer(request.getRestore())
                                            .map(PeerResponse.newBuilder()::setRestore));
                    new Scrubber(node, () -> all().stream().map(Replica::log).toList()).start();
                    return Promise.all(allSlots().stream()
                                    .map(ReplicaSlot::settled)
                                    .toList())
                            .discard();
                });
    }

    private Promise<List<PartitionFolder>> findFolders(Set<String> deletedTopics) {
        FileSystem files = node.io().files();
        Path data = node.settings().dataFolder();
        return node.io().writes().call(() -> {
            for (String name : files.list(data)) {
                // A crash can come between deleting a topic's last partition and its folder.
                if (deletedTopics.contains(name)
                        && files.list(data.resolve(name)).isEmpty()) {
                    files.delete(data.resolve(name));
                }
            }
            return ReplicaFolder.findAll(files, data);
        });
    }

    private void apply(ClusterMetadata metadata) {
        ClusterMetadata before = applied;
        applied = metadata;
        if (!running) {
            return;
        }
        for (TopicState topic : before.topics().values()) {
            if (metadata.topic(topic.getName(), topic.getId()).isEmpty()) {
                List.copyOf(slots.getOrDefault(topic.getName(), Map.of()).values())
                        .forEach(slot -> slot.want(null));
            }
        }
        for (TopicState topic : metadata.topics().values()) {
            if (!topic.equals(before.topics().get(topic.getName()))) {
                place(topic);
            }
        }
    }

    private void place(TopicState topic) {
        for (int number = 0; number < topic.getPartitionsCount(); number++) {
            PartitionState partition = topic.getPartitions(number);
            if (partition.getReplicasList().contains(node.id())
                    || partition.getTargetList().contains(node.id())) {
                slot(topic.getName(), number).want(topic);
            } else {
                // A replica that has been dropped stays until the new set has everything.
                existing(topic.getName(), number)
                        .ifPresent(slot -> slot.want(
                                partition.getHoldersList().contains(node.id())
                                                && slot.replica().isPresent()
                                        ? topic
                                        : null));
            }
        }
    }

    private ReplicaSlot slot(String topic, int partition) {
        return slots.computeIfAbsent(topic, _ -> new TreeMap<>()).computeIfAbsent(partition, _ -> {
            PartitionFolder folder =
                    PartitionFolder.in(node.io().files(), node.settings().dataFolder(), topic, partition);
            ReplicaSlot slot =
                    new ReplicaSlot(node, new ReplicaFolder(folder, node.peers().clusterId()), this::open, ticks::wake);
            ticks.wake(slot);
            return slot;
        });
    }

    private Optional<ReplicaSlot> existing(String topic, int partition) {
        return Optional.ofNullable(slots.getOrDefault(topic, Map.of()).get(partition));
    }

    private Promise<Replica> open(ReplicaFolder folder, TopicState topic) {
        PartitionId id = PartitionId.of(topic, folder.folder().partition());
        Io io = node.io();
        ClusterMetadata metadata = applied;
        if (metadata.partition(id)
                .filter(partition -> !partition.getHoldersList().contains(node.id()))
                .isPresent()) {
            try {
                freeSpace.take(FreeSpace.Use.BOOKKEEPING, NEW_FOLDER_BYTES);
            } catch (DiskFullException full) {
                return Promise.failed(full);
            }
        }
        return io.writes()
                .call(() -> folder.claim(id, metadata, node.id(), io.clock()))
                .then(file -> announceHolding(id).map(_ -> file))
                .then(file -> PartitionLog.open(
                                io,
                                folder.folder(),
                                id.isInternal()
                                        ? INTERNAL_LOG
                                        : node.settings().log().withTiering(bucket.isPresent()),
                                Optional.of(new FreeSpace.Share(freeSpace, useOf(id.topic()))),
                                logs)
                        .map(local -> new ReplicaLog(
                                id, local, new TieredLog(local, id.topicId(), bucket), folder, file, ballast)))
                .map(log -> new Replica(node, log, topic, bucket, resources, repairs));
    }

    /** Reading in a group, and erasing a person's data, must go on when messages have filled the disk. */
    private static FreeSpace.Use useOf(String topic) {
        return topic.equals(PartitionId.OFFSETS_TOPIC) || topic.equals(Protocol.FORGOTTEN_TOPIC)
                ? FreeSpace.Use.BOOKKEEPING
                : FreeSpace.Use.MESSAGES;
    }

    /** Before a folder takes records the cluster must know of it, so that its loss can be told from its never being made. */
    private Promise<Done> announceHolding(PartitionId id) {
        BooleanSupplier isKnown = () -> applied.partition(id)
                .filter(partition -> partition.getHoldersList().contains(node.id()))
                .isPresent();
        if (isKnown.getAsBoolean()) {
            return Promise.done();
        }
        return node.metadata()
                .change(PartitionChange.newBuilder().setPartition(id.toRef()).setHolder(node.id()))
                .map(done -> {
                    if (!isKnown.getAsBoolean()) {
                        throw new RequestException(ERROR_REASON_NO_LEADER, node.id() + " no longer has " + id);
                    }
                    return done;
                });
    }

    /** Gives the role once this node has taken it up, provided that the metadata names it as the leader. */
    public Promise<Leader> leader(PartitionId id) {
        return opened(id).then(replica -> {
            if (applied.partition(id)
                    .filter(partition -> partition.getLeader().equals(node.id()))
                    .isEmpty()) {
                throw new RequestException(ERROR_REASON_NO_LEADER, node.id() + " does not lead " + id);
            }
            return replica.leading();
        });
    }

    private Promise<Replica> opened(PartitionId id) {
        return existing(id.topic(), id.partition())
                .filter(_ -> running)
                .map(slot -> slot.opened(id.topicId()))
                .orElseGet(() -> Promise.failed(
                        new RequestException(ERROR_REASON_NO_LEADER, node.id() + " does not have " + id)));
    }

    private Promise<PeerResponse.Builder> replicate(ReplicateRequest request) {
        List<Promise<ReplicaProgress>> progress = request.getUpdatesList().stream()
                .map(update -> opened(PartitionId.of(update.getPartition()))
                        .then(replica -> replica.apply(update))
                        .recover(failure -> Promise.of(Follower.refusal(failure))))
                .toList();
        return Promise.all(progress)
                .map(all -> PeerResponse.newBuilder()
                        .setReplicate(ReplicateReply.newBuilder().addAllProgress(all)));
    }

    /** Gives each replica's vote, once it has finished all that it took from earlier epochs. */
    public Promise<FenceReply> fence(FenceRequest request) {
        List<Promise<Vote>> votes = request.getPartitionsList().stream()
                .map(fenced -> opened(PartitionId.of(fenced.getPartition()))
                        .then(replica -> replica.vote(fenced.getEpoch()))
                        .recover(_ -> Promise.of(Vote.getDefaultInstance())))
                .toList();
        return Promise.all(votes)
                .map(all -> FenceReply.newBuilder().addAllVotes(all).build());
    }

    private Promise<PeerResponse.Builder> copy(CopyRequest request) {
        return opened(PartitionId.of(request.getPartition()))
                .then(replica -> replica.log().copy(request.getOffset(), request.getEpoch(), Repairer.COPY_BYTES))
                .map(records -> PeerResponse.newBuilder()
                        .setCopyFormat(PeerRecords.tagOf(records.format()))
                        .setCopy(PeerRecords.wrap(records)));
    }

    public ReplicaRestore restore() {
        return new ReplicaRestore(node, bucket, this::slot);
    }

    public void tick() {
        if (running) {
            freeSpace.measure();
            node.liveness().setDiskFull(freeSpace.isExhausted());
            node.liveness().setLowOnReserve(!freeSpace.hasRoom(FreeSpace.Use.BOOKKEEPING, 1));
            node.liveness().setStalledJobs(node.stalls().count());
            commitLog.tick();
            ticks.due().forEach(this::visit);
            ProducerMemory.enforce(
                    List.copyOf(crowded.values()),
                    node.settings().log().producers().nodeBytes());
        }
    }

    private void visit(ReplicaSlot slot) {
        slot.replica().ifPresentOrElse(Replica::tick, slot::advance);
        PartitionLog log = slot.replica().map(open -> open.log().local()).orElse(null);
        if (log != null && log.view().producerBytes() > 0) {
            crowded.put(slot, log);
        } else if (!crowded.isEmpty()) {
            crowded.remove(slot);
        }
        if (slot.isUnused()) {
            slots.computeIfPresent(slot.folder().topic(), (_, ofTopic) -> {
                ofTopic.remove(slot.folder().partition(), slot);
                return ofTopic.isEmpty() ? null : ofTopic;
            });
        } else if (!slot.replica().map(Replica::isSettled).orElse(false)) {
            ticks.wake(slot);
        }
    }

    /** The partition's replica, if it is open. */
    public Optional<Replica> find(PartitionId id) {
        return existing(id.topic(), id.partition())
                .flatMap(ReplicaSlot::replica)
                .filter(replica -> replica.log().id().equals(id));
    }

    /** The replicas that are open. */
    public List<Replica> all() {
        return allSlots().stream().flatMap(slot -> slot.replica().stream()).toList();
    }

    /** This node's own view, which needs no majority. */
    public StorageFigures figures() {
        return new StorageFigures(
                freeSpace.disk(),
                logs.syncs().snapshot(),
                bucket.map(Bucket::shipped),
                PartitionFigures.of(node, all()));
    }

    /** Whether this node leads a partition that another could take. */
    public boolean canHandOver() {
        return all().stream().anyMatch(Replica::canHandOver);
    }

    public Promise<Done> close() {
        running = false;
        return Promise.all(allSlots().stream().map(ReplicaSlot::stop).toList()).then(_ -> commitLog.close());
    }

    private List<ReplicaSlot> allSlots() {
        return slots.values().stream()
                .flatMap(ofTopic -> ofTopic.values().stream())
                .toList();
    }
}
