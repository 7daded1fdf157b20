package dev.sq.internal.cluster.peers;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_CONFLICT;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;

import dev.sq.internal.cluster.base.LevelTooLow;
import dev.sq.internal.cluster.base.NodeSettings;
import dev.sq.internal.cluster.base.NodeStop;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.proto.Expulsion;
import dev.sq.internal.cluster.proto.Member;
import dev.sq.internal.cluster.proto.NodeFile;
import dev.sq.internal.cluster.proto.PeerRequest;
import dev.sq.internal.cluster.proto.PeerResponse;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.cluster.state.MetadataView;
import dev.sq.internal.io.Clock;
import dev.sq.internal.io.Network;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.ThrottledLog;
import dev.sq.internal.protocol.FeatureLevel;
import java.lang.System.Logger.Level;
import java.time.Duration;
import java.util.Collection;
import java.util.HashMap;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Consumer;

/** Calls other members by id, and passes their calls on once it has made sure that they are members. */
public final class Peers {
    private static final System.Logger LOG = System.getLogger(Peers.class.getName());
    private static final Duration METADATA_WAIT = Duration.ofSeconds(2);

    /** Answers one kind of request. */
    @FunctionalInterface
    public interface Handler extends Promise.Step<PeerRequest, Promise<PeerResponse.Builder>> {}

    private final Network<PeerRequest, PeerResponse> network;
    private final NodeFile identity;
    private final Member self;
    private final FeatureLevel featureLevel;
    private final ThrottledLog refusals;
    private final Consumer<NodeStop> onStop;
    private final Map<PeerRequest.BodyCase, Handler> handlers = new HashMap<>();
    private final NavigableMap<String, Member> others = new TreeMap<>();

    public Peers(
            Network<PeerRequest, PeerResponse> network,
            NodeFile identity,
            NodeSettings settings,
            Clock clock,
            Consumer<NodeStop> onStop) {
        this.network = network;
        this.identity = identity;
        this.onStop = onStop;
        featureLevel = settings.featureLevel();
        refusals = new ThrottledLog(LOG, clock);
        self = identity.getSelf().toBuilder().setAddress(settings.address()).build();
        identity.getPeersList().forEach(this::learn);
    }

    public Member self() {
        return self;
    }

    public Member founder() {
        return identity.getFounder();
    }

    public String clusterId() {
        return identity.getClusterId();
    }

    public Collection<Member> others() {
        return others.values();
    }

    public void handle(PeerRequest.BodyCase kind, Handler handler) {
        handlers.put(kind, handler);
    }

    /** Gives the answer, or fails with the other node's {@link RequestException} or the network's exception. */
    public Promise<PeerResponse> call(String nodeId, PeerRequest.Builder request, Duration timeout) {
        Member target = others.get(nodeId);
        if (target == null) {
            return Promise.failed(new Network.NotSent("the address of " + nodeId + " is not known"));
        }
        return callAt(target, request, timeout);
    }

    /** Like {@link #call}, for a node that need not be a member. */
    public Promise<PeerResponse> callAt(Member target, PeerRequest.Builder request, Duration timeout) {
        request.setClusterId(clusterId())
                .setFounderDiskId(founder().getDiskId())
                .setSender(self)
                .setFeatureLevel(featureLevel.number())
                .setReceiver(target.getId());
        return network.call(target.getAddress(), request.build(), timeout).map(response -> {
            if (response.hasExpelled()) {
                onStop.accept(
                        response.getExpelled().getReplaced()
                                ? new NodeStop(
                                        true,
                                        "another node has taken over the id " + self.getId()
                                                + ", so this data folder is no longer part of the cluster")
                                : new NodeStop(false, self.getId() + " has been removed from the cluster"));
                throw new Network.NotSent("this node is no longer a member");
            }
            if (response.getNeededFeatureLevel() != 0) {
                onStop.accept(new NodeStop(
                        true,
                        LevelTooLow.ofThisNode(featureLevel, FeatureLevel.ofField(response.getNeededFeatureLevel()))));
                throw new Network.NotSent("this node is below the cluster's feature level");
            }
            if (response.hasFailure()) {
                throw RequestException.of(response.getFailure());
            }
            return response;
        });
    }

    public void serve(MetadataView metadata) {
        network.serve(request -> Promise.attempt(() -> answer(request, metadata))
                .recover(failure -> Promise.of(PeerResponse.newBuilder()
                        .setFailure(RequestException.of(failure).toFailure())))
                .map(PeerResponse.Builder::build));
    }

    private Promise<PeerResponse.Builder> answer(PeerRequest request, MetadataView metadata) throws RequestException {
        Member sender = request.getSender();
        boolean isOurs = request.getClusterId().equals(clusterId())
                && request.getFounderDiskId() == founder().getDiskId();
        if (!isOurs && !(request.hasJoin() && request.getClusterId().isEmpty())) {
            throw new RequestException(
                    ERROR_REASON_CONFLICT,
                    "%s at %s belongs to the cluster %s, and %s to another (%s)"
                            .formatted(
                                    self.getId(),
                                    self.getAddress(),
                                    clusterId(),
                                    sender.getId(),
                                    request.getClusterId()));
        }
        if (!request.hasJoin()) {
            Member known = metadata.current().members().get(sender.getId());
            if (sender.getIncarnation() < metadata.current().nextId()
                    && (known == null || known.getDiskId() != sender.getDiskId())) {
                return Promise.of(PeerResponse.newBuilder()
                        .setExpelled(Expulsion.newBuilder().setReplaced(known != null)));
            }
            learn(sender);
            if (!request.getReceiver().equals(self.getId())) {
                throw new RequestException(
                        ERROR_REASON_NO_LEADER,
                        self.getId() + " has the address that " + request.getReceiver() + " had");
            }
        }
        Optional<PeerResponse.Builder> refusal = refuseLowerLevel(request, metadata.featureLevel());
        if (refusal.isPresent()) {
            return Promise.of(refusal.get());
        }
        Handler handler = handlers.get(request.getBodyCase());
        if (handler == null) {
            throw new RequestException(ERROR_REASON_NO_LEADER, self.getId() + " is starting");
        }
        return metadata.until(applied -> applied.index() >= request.getMetadataIndex(), METADATA_WAIT)
                .then(caughtUp -> {
                    if (!caughtUp) {
                        throw new RequestException(
                                ERROR_REASON_NO_LEADER, self.getId() + " is behind with the metadata");
                    }
                    return handler.apply(request);
                });
    }

    /** A node below the cluster's level gets no answer but this, so it can neither vote, lead, nor be sent a snapshot. */
    private Optional<PeerResponse.Builder> refuseLowerLevel(PeerRequest request, FeatureLevel cluster) {
        FeatureLevel senders = FeatureLevel.ofField(request.getFeatureLevel());
        if (senders.isAtLeast(cluster)) {
            return Optional.empty();
        }
        String reason = LevelTooLow.ofOtherNode(request.getSender().getId(), senders, cluster);
        refusals.log(Level.WARNING, reason);
        return Optional.of(PeerResponse.newBuilder()
                .setFailure(new RequestException(ERROR_REASON_CONFLICT, reason).toFailure())
                .setNeededFeatureLevel(cluster.number()));
    }

    /** Takes in new members and forgets removed ones. An address that a node has given itself is the fresher, and stays. */
    public void learn(ClusterMetadata metadata) {
        others.values()
                .removeIf(other -> other.getIncarnation() < metadata.nextId()
                        && !metadata.members().containsKey(other.getId()));
        for (Member member : metadata.members().values()) {
            Member known = others.get(member.getId());
            if (known == null || known.getIncarnation() < member.getIncarnation()) {
                learn(member);
            }
        }
    }

    private void learn(Member member) {
        Member known = others.get(member.getId());
        if (!member.getId().equals(self.getId())
                && (known == null || known.getIncarnation() <= member.getIncarnation())) {
            others.put(
                    member.getId(),
                    member.toBuilder()
                            .clearStartedIndex()
                            .clearDraining()
                            .clearKafkaAddress()
                            .build());
        }
    }
}
