package dev.sq.internal.broker;

import dev.sq.internal.cluster.ClusterNode;
import dev.sq.internal.cluster.base.Names;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.base.StalledJobs;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.proto.Member;
import dev.sq.internal.cluster.proto.MetadataCommand;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.io.Promise;
import dev.sq.internal.protocol.FeatureLevel;
import dev.sq.proto.v1.GetStatusResponse;
import dev.sq.proto.v1.NodeInfo;
import dev.sq.proto.v1.RemoveNodeRequest;
import dev.sq.proto.v1.RemoveNodeResponse;
import java.util.HashMap;
import java.util.Map;

/** Shows and removes the cluster's nodes. */
public final class Nodes {
    private final ClusterNode cluster;
    private final NodeContext node;
    private final String version;

    Nodes(ClusterNode cluster, String version) {
        this.cluster = cluster;
        this.node = cluster.context();
        this.version = version;
    }

    /** This node's own view, which needs no majority. */
    public GetStatusResponse status() {
        ClusterMetadata metadata = node.metadata().current();
        Map<String, Integer> replicas = new HashMap<>();
        Map<String, Integer> leaders = new HashMap<>();
        metadata.forEachPartition((id, partition) -> {
            if (!id.isInternal()) {
                partition.getReplicasList().forEach(replica -> replicas.merge(replica, 1, Integer::sum));
                leaders.merge(partition.getLeader(), 1, Integer::sum);
            }
        });
        GetStatusResponse.Builder status = GetStatusResponse.newBuilder()
                .setNodeId(node.id())
                .setClusterId(node.peers().clusterId())
                .setVersion(version)
                .setFeatureLevel(metadata.featureLevel().number())
                .addAllStalledJobs(StalledJobs.of(node.stalls().all()))
                .setController(cluster.controller().orElse(""));
        for (Member member : metadata.members().values()) {
            status.addNodes(NodeInfo.newBuilder()
                    .setId(member.getId())
                    .setAddress(member.getAddress())
                    .setState(node.liveness().state(member.getId()))
                    .setReplicas(replicas.getOrDefault(member.getId(), 0))
                    .setLeaders(leaders.getOrDefault(member.getId(), 0))
                    .setStalledJobs(node.liveness().stalledJobs(member.getId()))
                    .setFeatureLevel(node.liveness()
                            .featureLevel(member.getId())
                            .map(FeatureLevel::number)
                            .orElse(0))
                    .setDraining(member.getDraining()));
        }
        return status.build();
    }

    public Promise<RemoveNodeResponse> remove(RemoveNodeRequest request) throws RequestException {
        return node.metadata()
                .propose(MetadataCommand.newBuilder().setDrain(Names.checkText("node", request.getNodeId())))
                .map(_ -> RemoveNodeResponse.getDefaultInstance());
    }
}
