package dev.sq.internal.app.cli.cluster;

import com.google.gson.JsonObject;
import dev.sq.client.Admin;
import dev.sq.internal.app.cli.common.ConnectionFlags;
import dev.sq.internal.app.cli.common.JsonFlag;
import dev.sq.internal.app.cli.common.Report;
import dev.sq.internal.app.cli.common.StallReport;
import dev.sq.internal.app.cli.common.Terminal;
import dev.sq.internal.client.Cluster;
import dev.sq.internal.protocol.FeatureLevel;
import dev.sq.proto.v1.GetStatusResponse;
import dev.sq.proto.v1.NodeInfo;
import java.io.IOException;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

@Command(
        name = "status",
        description = "Show the cluster's nodes, as the one that answers sees them, and the jobs that keep failing.",
        footer = {"", "Example:", "  sq status --json"})
public final class StatusCommand implements Callable<Integer> {
    private final Terminal terminal;

    @Mixin
    private JsonFlag json;

    @Mixin
    private ConnectionFlags server;

    public StatusCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    @Override
    public Integer call() throws IOException {
        GetStatusResponse status;
        try (Admin admin = server.admin()) {
            status = admin.status();
        }
        Report report =
                new Report("id", "state", "address", "replicas", "leaders", "controller", "draining", "feature_level");
        for (NodeInfo node : status.getNodesList()) {
            report.add(
                    node.getId(),
                    Cluster.stateOf(node),
                    node.getAddress(),
                    node.getReplicas(),
                    node.getLeaders(),
                    node.getId().equals(status.getController()),
                    node.getDraining(),
                    node.getFeatureLevel() == 0 ? null : node.getFeatureLevel());
        }
        JsonObject document = new JsonObject();
        document.addProperty("node_id", status.getNodeId());
        document.addProperty("cluster_id", status.getClusterId());
        document.addProperty("version", status.getVersion());
        FeatureLevel level = FeatureLevel.ofField(status.getFeatureLevel());
        document.addProperty("feature_level", level.number());
        StallReport.show(status.getStalledJobsList(), terminal, json.wanted, document);
        report.print(terminal, json.wanted, document, "nodes");
        if (!json.wanted && !level.isAtLeast(FeatureLevel.HIGHEST)) {
            terminal.note(
                    "The cluster is at feature level %s. It rises to %s, for good, once every node answers at that level."
                            .formatted(level, FeatureLevel.HIGHEST));
        }
        for (NodeInfo node : status.getNodesList()) {
            if (node.getStalledJobs() > 0 && !node.getId().equals(status.getNodeId())) {
                terminal.note("%s has stalled jobs: %d; sq status --server %s lists them"
                        .formatted(node.getId(), node.getStalledJobs(), node.getAddress()));
            }
        }
        return 0;
    }
}
