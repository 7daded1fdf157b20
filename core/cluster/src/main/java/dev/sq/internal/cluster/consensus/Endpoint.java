package dev.sq.internal.cluster.consensus;

import dev.sq.internal.cluster.proto.ConsensusMember;
import io.microraft.RaftEndpoint;
import java.util.Collection;
import java.util.List;

/** A member as MicroRaft knows it. A node that comes back with another disk is another member, with no past votes. */
record Endpoint(String nodeId, long incarnation) implements RaftEndpoint {
    static Endpoint of(ConsensusMember member) {
        return new Endpoint(member.getNodeId(), member.getIncarnation());
    }

    static List<RaftEndpoint> of(List<ConsensusMember> members) {
        return members.stream().<RaftEndpoint>map(Endpoint::of).toList();
    }

    static ConsensusMember encode(RaftEndpoint endpoint) {
        Endpoint ours = (Endpoint) endpoint;
        return ConsensusMember.newBuilder()
                .setNodeId(ours.nodeId)
                .setIncarnation(ours.incarnation)
                .build();
    }

    static List<ConsensusMember> encode(Collection<RaftEndpoint> endpoints) {
        return endpoints.stream().map(Endpoint::encode).toList();
    }

    @Override
    public Object getId() {
        return nodeId + "#" + incarnation;
    }
}
