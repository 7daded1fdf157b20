package dev.sq.internal.cluster.peers;

import dev.sq.internal.cluster.base.NodeSettings;
import dev.sq.internal.cluster.proto.HeartbeatReply;
import dev.sq.internal.cluster.proto.Member;
import dev.sq.internal.cluster.proto.PeerRequest;
import dev.sq.internal.cluster.proto.PeerResponse;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Promise;
import dev.sq.internal.protocol.FeatureLevel;
import dev.sq.proto.v1.NodeState;
import java.lang.System.Logger.Level;
import java.time.Duration;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;

/**
 * Knows which nodes answer. Only an answer to this node's own heartbeat counts, so a link that works one way is down.
 *
 * <p>It gives two verdicts: a quick one for failover, and the slow states that operators see and can set.
 */
public final class Liveness {
    private static final System.Logger LOG = System.getLogger(Liveness.class.getName());
    private static final Duration PERIOD = Duration.ofMillis(250);
    private static final Duration FAILOVER_SILENCE = Duration.ofMillis(1500);
    private static final Duration SUSPECTED_UNTIL_DEAD = Duration.ofSeconds(30);

    private static final class Contact {
        long heardMillis;
        boolean everHeard;
        boolean lowOnReserve;
        boolean leaving;
        int stalledJobs;
        Optional<FeatureLevel> featureLevel = Optional.empty();
        NodeState shown = NodeState.NODE_STATE_UNSPECIFIED;
    }

    private final Io io;
    private final Peers peers;
    private final NodeSettings settings;
    private final Map<String, Contact> contacts = new HashMap<>();
    private boolean leaving;
    private boolean diskFull;
    private boolean lowOnReserve;
    private int stalledJobs;

    public Liveness(Io io, Peers peers, NodeSettings settings) {
        this.io = io;
        this.peers = peers;
        this.settings = settings;
        peers.handle(
                PeerRequest.BodyCase.HEARTBEAT,
                _ -> Promise.of(PeerResponse.newBuilder()
                        .setHeartbeat(HeartbeatReply.newBuilder()
                                .setNode(peers.self())
                                .setFeatureLevel(settings.featureLevel().number())
                                .setStalledJobs(stalledJobs)
                                .setLeaving(leaving || diskFull)
                                .setLowOnReserve(lowOnReserve))));
    }

    public Duration period() {
        return Collections.min(List.of(PERIOD, settings.heartbeatInterval()));
    }

    public void sendHeartbeats() {
        for (Member other : List.copyOf(peers.others())) {
            probe(other.getId());
            Contact contact = contact(other.getId());
            NodeState state = state(other.getId());
            if (state != contact.shown) {
                contact.shown = state;
                String word = state.name().substring("NODE_STATE_".length()).toLowerCase(Locale.ROOT);
                LOG.log(
                        state == NodeState.NODE_STATE_ALIVE ? Level.INFO : Level.WARNING,
                        other.getId() + " is " + word);
            }
        }
    }

    /** Sends one heartbeat, and gives the node that answered it. */
    public Promise<Member> probe(String nodeId) {
        return peers.call(nodeId, PeerRequest.newBuilder().setHeartbeat(true), FAILOVER_SILENCE)
                .map(response -> {
                    Contact contact = contact(nodeId);
                    contact.heardMillis = io.clock().monotonicMillis();
                    contact.everHeard = true;
                    contact.featureLevel = Optional.of(
                            FeatureLevel.ofField(response.getHeartbeat().getFeatureLevel()));
                    contact.lowOnReserve = response.getHeartbeat().getLowOnReserve();
                    contact.leaving = response.getHeartbeat().getLeaving();
                    contact.stalledJobs = response.getHeartbeat().getStalledJobs();
                    return response.getHeartbeat().getNode();
                });
    }

    /** The quick verdict. A node that has only just become known gets the benefit of the doubt. */
    public boolean isUp(String nodeId) {
        return isSelf(nodeId) || silence(nodeId).compareTo(FAILOVER_SILENCE) < 0;
    }

    /** Whether a node is up, is not about to stop, and has room on its disk. */
    public boolean canLead(String nodeId) {
        return isSelf(nodeId) ? !leaving && !diskFull : isUp(nodeId) && !contact(nodeId).leaving;
    }

    public NodeState state(String nodeId) {
        if (isSelf(nodeId)) {
            return NodeState.NODE_STATE_ALIVE;
        }
        Duration overdue =
                silence(nodeId).minus(settings.heartbeatInterval().multipliedBy(settings.failureThreshold()));
        if (overdue.isNegative()) {
            return contact(nodeId).everHeard ? NodeState.NODE_STATE_ALIVE : NodeState.NODE_STATE_UNSPECIFIED;
        }
        return overdue.compareTo(SUSPECTED_UNTIL_DEAD) < 0 ? NodeState.NODE_STATE_SUSPECTED : NodeState.NODE_STATE_DEAD;
    }

    /** Tells the others, with each answer from now on, that this node is stopping. */
    public void leave() {
        leaving = true;
    }

    public void setDiskFull(boolean full) {
        diskFull = full;
    }

    /** Sets the count that this node gives with each answer. */
    public void setStalledJobs(int count) {
        stalledJobs = count;
    }

    /** How many stalled jobs a node had when it last answered. */
    public int stalledJobs(String nodeId) {
        return isSelf(nodeId) ? stalledJobs : contact(nodeId).stalledJobs;
    }

    /** The level that a node ran at when it last answered, if it has. */
    public Optional<FeatureLevel> featureLevel(String nodeId) {
        return isSelf(nodeId) ? Optional.of(settings.featureLevel()) : contact(nodeId).featureLevel;
    }

    public void setLowOnReserve(boolean low) {
        lowOnReserve = low;
    }

    /** Another node that is up, and has used half of its disk's reserve. */
    public Optional<String> peerLowOnReserve() {
        return peers.others().stream()
                .map(Member::getId)
                .filter(id -> isUp(id) && contact(id).lowOnReserve)
                .findFirst();
    }

    public boolean isDiskFull() {
        return diskFull;
    }

    private boolean isSelf(String nodeId) {
        return nodeId.equals(peers.self().getId());
    }

    private Duration silence(String nodeId) {
        return Duration.ofMillis(io.clock().monotonicMillis() - contact(nodeId).heardMillis);
    }

    private Contact contact(String nodeId) {
        return contacts.computeIfAbsent(nodeId, _ -> {
            Contact contact = new Contact();
            contact.heardMillis = io.clock().monotonicMillis();
            return contact;
        });
    }
}
