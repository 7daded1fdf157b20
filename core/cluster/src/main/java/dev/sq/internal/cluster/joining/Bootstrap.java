package dev.sq.internal.cluster.joining;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_BUSY;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_CONFLICT;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;

import dev.sq.internal.cluster.base.NodeSettings;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.base.RestoredTopics;
import dev.sq.internal.cluster.proto.Founding;
import dev.sq.internal.cluster.proto.JoinReply;
import dev.sq.internal.cluster.proto.Member;
import dev.sq.internal.cluster.proto.NodeFile;
import dev.sq.internal.cluster.proto.PeerRequest;
import dev.sq.internal.cluster.proto.PeerResponse;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.cluster.proto.Unformed;
import dev.sq.internal.cluster.state.MetadataMachine;
import dev.sq.internal.cluster.state.Placement;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Network;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.ThrottledLog;
import dev.sq.internal.protocol.FeatureLevel;
import dev.sq.internal.storage.tier.TopicLabel;
import java.lang.System.Logger.Level;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;

/**
 * Finds a cluster for a node that has none. If any seed is a member, the node joins its cluster. A new one is founded
 * only if every seed answers that it has none and lists the same nodes, and then by the lowest id alone.
 */
public final class Bootstrap {
    private static final System.Logger LOG = System.getLogger(Bootstrap.class.getName());
    private static final Duration ANSWER_TIMEOUT = Duration.ofSeconds(3);
    private static final Duration ROUND_PAUSE = Duration.ofMillis(100);
    private static final int QUIET_ROUNDS = 30;

    private final Io io;
    private final Network<PeerRequest, PeerResponse> network;
    private final NodeSettings settings;
    private final DataFolder data;
    private final ThrottledLog waiting;
    private final Promise<NodeFile> found = new Promise<>();
    private final Map<String, Unformed> unformed = new TreeMap<>();
    private final Set<String> asking = new HashSet<>();
    private int rounds;
    private String lastRefusal = "";

    public Bootstrap(Io io, Network<PeerRequest, PeerResponse> network, NodeSettings settings, DataFolder data) {
        this.io = io;
        this.network = network;
        this.settings = settings;
        this.data = data;
        waiting = new ThrottledLog(LOG, io.clock());
    }

    /** Gives the file of a member: {@code stored} itself, if it already is one. */
    public Promise<NodeFile> join(NodeFile stored) {
        Member self =
                stored.getSelf().toBuilder().setAddress(settings.address()).build();
        PeerRequest request = PeerRequest.newBuilder()
                .setClusterId(stored.getClusterId())
                .setFounderDiskId(stored.getFounder().getDiskId())
                .setSender(self)
                .setFeatureLevel(settings.featureLevel().number())
                .setJoin(true)
                .build();
        if (self.getIncarnation() != 0) {
            return refuseOtherClusters(request, stored).map(_ -> stored);
        }
        Set<String> seeds = new TreeSet<>(settings.seeds());
        stored.getPeersList().forEach(peer -> seeds.add(peer.getAddress()));
        boolean mayFound = !stored.getWasMember();
        network.serve(asked -> Promise.of(
                asked.hasConfirmJoin() || (asked.hasJoin() && mayFound && !found.isDone())
                        ? PeerResponse.newBuilder()
                                .setJoin(JoinReply.newBuilder()
                                        .setUnformed(Unformed.newBuilder()
                                                .setNode(self)
                                                .setFeatureLevel(
                                                        settings.featureLevel().number())
                                                .addAllListed(listed(self, seeds))))
                                .build()
                        : PeerResponse.newBuilder()
                                .setFailure(new RequestException(ERROR_REASON_NO_LEADER, self.getId() + " is joining")
                                        .toFailure())
                                .build()));
        Promise.repeat(() -> {
            if (mayFound) {
                foundIfAgreed(self, seeds);
            }
            if (found.isDone()) {
                return Promise.of(false);
            }
            seeds.forEach(seed -> ask(seed, request));
            if (++rounds > QUIET_ROUNDS) {
                waiting.log(Level.INFO, describeWait(self, seeds));
            }
            return io.loop().sleep(ROUND_PAUSE).map(_ -> true);
        });
        return found.then(data::join);
    }

    /** A seed of another cluster is a mistake, unless it merely has the address that one of this cluster had. */
    private Promise<?> refuseOtherClusters(PeerRequest request, NodeFile stored) {
        List<Promise<Done>> answers = new ArrayList<>();
        for (String seed : settings.seeds()) {
            if (!seed.equals(settings.address())
                    && stored.getPeersList().stream()
                            .noneMatch(peer -> peer.getAddress().equals(seed))) {
                answers.add(network.call(
                                seed, request.toBuilder().setHeartbeat(true).build(), ANSWER_TIMEOUT)
                        .recover(_ -> Promise.of(PeerResponse.getDefaultInstance()))
                        .map(response -> {
                            if (response.getFailure().getReason() == ERROR_REASON_CONFLICT) {
                                throw RequestException.of(response.getFailure());
                            }
                            return Done.DONE;
                        }));
            }
        }
        return Promise.all(answers);
    }

    private void ask(String seed, PeerRequest request) {
        if (asking.add(seed)) {
            Promise<PeerResponse> answer = network.call(seed, request, ANSWER_TIMEOUT);
            answer.whenDone(() -> {
                asking.remove(seed);
                unformed.remove(seed);
            });
            answer.onResult(response -> hear(seed, request.getSender(), response), _ -> {});
        }
    }

    private void hear(String seed, Member self, PeerResponse response) {
        if (response.getJoin().hasAdmitted()) {
            found.succeed(response.getJoin().getAdmitted());
        } else if (response.getJoin().hasUnformed()) {
            Member other = response.getJoin().getUnformed().getNode();
            if (other.getId().equals(self.getId()) && other.getDiskId() != self.getDiskId()) {
                found.fail(Admission.duplicateId(other));
            }
            unformed.put(seed, response.getJoin().getUnformed());
        } else if (response.hasFailure()) {
            RequestException refusal = RequestException.of(response.getFailure());
            if (!refusal.isPassing() && refusal.reason() != ERROR_REASON_BUSY) {
                found.fail(refusal);
            }
            lastRefusal =
                    seed.equals(settings.address()) ? lastRefusal : "; the last answer was: " + refusal.getMessage();
        }
    }

    /** The ids of this node and its seeds, or none while a seed has not said that it is unformed. */
    private List<String> listed(Member self, Set<String> seeds) {
        Set<String> ids = new TreeSet<>(Set.of(self.getId()));
        unformed.values().forEach(seed -> ids.add(seed.getNode().getId()));
        return unformed.keySet().containsAll(seeds) ? List.copyOf(ids) : List.of();
    }

    private void foundIfAgreed(Member self, Set<String> seeds) {
        List<String> listed = listed(self, seeds);
        boolean agreed = !listed.isEmpty()
                && unformed.values().stream()
                        .allMatch(seed -> seed.getListedList().equals(listed));
        if (agreed && listed.getFirst().equals(self.getId())) {
            Member founder = self.toBuilder()
                    .setIncarnation(MetadataMachine.FIRST_INCARNATION)
                    .build();
            Founding.Builder founding = Founding.newBuilder()
                    .setFounder(founder)
                    .setAwaitedNodes(listed.size())
                    .setFeatureLevel(commonLevel().storedField());
            settings.restored()
                    .ifPresent(restored -> restored.topics()
                            .forEach((name, label) ->
                                    founding.addRestoredTopics(stateOf(name, label, restored.firstEpoch()))));
            String clusterId = settings.restored()
                    .map(NodeSettings.Restored::clusterId)
                    .orElseGet(() -> HexFormat.of().toHexDigits(io.random().nextLong()));
            found.succeed(NodeFile.newBuilder()
                    .setSelf(founder)
                    .setClusterId(clusterId)
                    .setFounder(founder)
                    .setFounding(founding)
                    .build());
        }
    }

    /** A cluster begins at the highest level that all its first nodes run at, so even its first topic can use it. */
    private FeatureLevel commonLevel() {
        return FeatureLevel.ofField(unformed.values().stream()
                .mapToInt(Unformed::getFeatureLevel)
                .reduce(settings.featureLevel().number(), Math::min));
    }

    private TopicState stateOf(String name, TopicLabel label, long epoch) {
        return RestoredTopics.stateOf(name, label)
                .addAllPartitions(Collections.nCopies(
                        label.partitions(),
                        Placement.firstEpoch(List.of(settings.nodeId())).toBuilder()
                                .setEpoch(epoch)
                                .build()))
                .build();
    }

    private String describeWait(Member self, Set<String> seeds) {
        List<String> silent =
                seeds.stream().filter(seed -> !unformed.containsKey(seed)).toList();
        return silent.isEmpty()
                ? "waiting for the seeds to agree on the nodes " + listed(self, seeds)
                        + "; every node must list all the others in SQ_SEEDS"
                : "waiting for the seeds " + silent + " to admit this node, or to form a cluster with it" + lastRefusal;
    }
}
