package dev.sq.internal.cluster;

import dev.sq.internal.cluster.base.LevelTooLow;
import dev.sq.internal.cluster.base.NodeSettings;
import dev.sq.internal.cluster.base.NodeStop;
import dev.sq.internal.cluster.consensus.Consensus;
import dev.sq.internal.cluster.consensus.LeaseClock;
import dev.sq.internal.cluster.consensus.MetadataSpace;
import dev.sq.internal.cluster.consensus.MetadataStore;
import dev.sq.internal.cluster.consensus.MicroRaftConsensus;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.consensus.RegistryService;
import dev.sq.internal.cluster.control.Controller;
import dev.sq.internal.cluster.joining.Admission;
import dev.sq.internal.cluster.joining.Bootstrap;
import dev.sq.internal.cluster.joining.DataFolder;
import dev.sq.internal.cluster.peers.Liveness;
import dev.sq.internal.cluster.peers.Peers;
import dev.sq.internal.cluster.proto.MetadataCommand;
import dev.sq.internal.cluster.proto.NodeFile;
import dev.sq.internal.cluster.proto.PeerRequest;
import dev.sq.internal.cluster.proto.PeerResponse;
import dev.sq.internal.cluster.replica.LevelMarking;
import dev.sq.internal.cluster.replica.Replicas;
import dev.sq.internal.cluster.routing.Partitions;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.cluster.state.MetadataView;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Network;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.Stalls;
import dev.sq.internal.protocol.FeatureLevel;
import dev.sq.internal.storage.log.FreeSpace;
import dev.sq.internal.storage.tier.Bucket;
import java.lang.System.Logger.Level;
import java.time.Duration;
import java.util.Optional;
import java.util.function.Consumer;

/** Starts and stops everything that makes this process a member, and answers the other nodes. */
public final class ClusterNode {
    private static final System.Logger LOG = System.getLogger(ClusterNode.class.getName());
    private static final Duration TICK = Duration.ofMillis(250);
    private static final Duration CONFIRMATION_PERIOD = Duration.ofSeconds(1);
    private static final Duration HANDOVER_LIMIT = Duration.ofSeconds(3);

    private final NodeContext node;
    private final Consensus consensus;
    private final Replicas replicas;
    private final Partitions partitions;
    private final Controller controller;
    private final RegistryService registry;
    private final DataFolder data;

    private ClusterNode(NodeContext node, Consensus consensus, DataFolder data, FreeSpace freeSpace) {
        this.node = node;
        this.consensus = consensus;
        this.data = data;
        NodeSettings settings = node.settings();

        Optional<Bucket> bucket = settings.tier()
                .map(tier ->
                        new Bucket(node.io(), tier, node.peers().clusterId(), data.cache(), freeSpace, node.stalls()));
        replicas = new Replicas(node, freeSpace, data.ballast(), bucket);
        partitions = new Partitions(node, replicas);
        LeaseClock leases = new LeaseClock(node, consensus);
        controller = new Controller(node, consensus, replicas, bucket, leases);
        registry = new RegistryService(node.metadata(), leases);
    }

    /**
     * Joins or founds a cluster if this data folder has none, and gives the node once it has caught up with the
     * metadata. That takes a majority of the nodes, so it can take any time.
     *
     * @param onStop hears why the node cannot go on
     */
    public static Promise<ClusterNode> start(
            Io io, Network<PeerRequest, PeerResponse> network, NodeSettings settings, Consumer<NodeStop> onStop) {
        DataFolder data = new DataFolder(io, settings);
        FreeSpace freeSpace = new FreeSpace(io, settings.dataFolder(), settings.reserveBytes());
        return data.open()
                .then(found -> new Bootstrap(io, network, settings, data).join(found))
                .then(identity -> data.openConsensusLog().then(log -> {
                    Peers peers = new Peers(network, identity, settings, io.clock(), onStop);
                    MetadataView view = new MetadataView(io.loop());
                    Consensus consensus = MicroRaftConsensus.start(
                            io,
                            peers,
                            log,
                            applied -> show(applied, view, settings, onStop),
                            settings.snapshotEvery(),
                            onStop);
                    Liveness liveness = new Liveness(io, peers, settings);
                    MetadataStore metadata = new MetadataStore(
                            io, peers, consensus, view, liveness, new MetadataSpace(freeSpace, liveness));
                    NodeContext node = new NodeContext(io, settings, peers, metadata, liveness, new Stalls(io.clock()));
                    return new ClusterNode(node, consensus, data, freeSpace).run(identity);
                }))
                .recover(failure -> data.close().then(_ -> Promise.failed(failure)));
    }

    /** Metadata above this node's level is never shown, so the node cannot finish its start or act on it. */
    private static void show(
            ClusterMetadata applied, MetadataView view, NodeSettings settings, Consumer<NodeStop> onStop) {
        FeatureLevel level = applied.featureLevel();
        if (!settings.featureLevel().isAtLeast(level)) {
            onStop.accept(new NodeStop(true, LevelTooLow.ofThisNode(settings.featureLevel(), level)));
            return;
        }
        if (!level.equals(view.featureLevel())) {
            LOG.log(Level.INFO, "the cluster is at feature level " + level);
        }
        view.update(applied);
    }

    private Promise<ClusterNode> run(NodeFile identity) {
        Peers peers = node.peers();
        Admission admission = new Admission(node);
        peers.handle(PeerRequest.BodyCase.JOIN, admission::answer);
        peers.serve(node.metadata().view());
        node.metadata().view().onChange(peers::learn);
        node.io().loop().every(TICK, () -> data.rememberPeers(peers.others(), node.stalls()));
        node.io().loop().every(node.liveness().period(), node.liveness()::sendHeartbeats);
        node.io().loop().every(TICK, controller::tick);
        node.liveness().sendHeartbeats();
        return announce(identity).then(_ -> replicas.start()).map(_ -> {
            node.io().loop().every(TICK, replicas::tick);
            node.io().loop().every(CONFIRMATION_PERIOD, partitions::confirmWatches);
            new LevelMarking(node.metadata().view(), replicas).start();
            return this;
        });
    }

    /**
     * Commits this start. From then on the node knows every epoch that it can have promised to respect before, and no
     * longer counts as the leader of logs whose unsynced end it may have lost.
     */
    private Promise<Done> announce(NodeFile identity) {
        MetadataStore metadata = node.metadata();
        Promise<Done> founded = identity.hasFounding()
                ? metadata.proposeUntilDone(MetadataCommand.newBuilder().setFound(identity.getFounding()))
                : Promise.done();
        return founded.then(_ -> metadata.proposeUntilDone(MetadataCommand.newBuilder()
                .setStarted(node.peers().self().toBuilder()
                        .setKafkaAddress(node.settings().kafkaAddress()))));
    }

    /** Hands what this node leads to others, as far as that goes in a few seconds. It goes on serving meanwhile. */
    public Promise<Done> handOver() {
        node.liveness().leave();
        long deadline = node.now() + HANDOVER_LIMIT.toMillis();
        return Promise.repeat(() -> {
            replicas.tick();
            boolean waiting = replicas.canHandOver() || controller.handOver();
            return waiting && node.now() < deadline
                    ? node.io().loop().sleep(Duration.ofMillis(50)).map(_ -> true)
                    : Promise.of(false);
        });
    }

    /** Finishes the writes under way, and releases the data folder. */
    public Promise<Done> stop() {
        return replicas.close().then(_ -> consensus.stop()).then(_ -> data.close());
    }

    public NodeContext context() {
        return node;
    }

    public Partitions partitions() {
        return partitions;
    }

    public Replicas replicas() {
        return replicas;
    }

    public RegistryService registry() {
        return registry;
    }

    /** Whether a majority of the nodes that vote answer this one. It asks nobody. */
    public boolean hasQuorum() {
        return node.metadata().hasQuorum();
    }

    /** The node that leads the consensus group, as far as this one knows. */
    public Optional<String> controller() {
        return consensus.leader();
    }
}
