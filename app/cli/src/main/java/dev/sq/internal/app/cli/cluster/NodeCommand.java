package dev.sq.internal.app.cli.cluster;

import dev.sq.client.Admin;
import dev.sq.internal.app.cli.common.ConnectionFlags;
import dev.sq.internal.app.cli.common.Progress;
import dev.sq.internal.app.cli.common.Terminal;
import dev.sq.proto.v1.NodeInfo;
import java.io.IOException;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicInteger;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Parameters;

@Command(
        name = "node",
        description = "Remove a node from the cluster.",
        synopsisSubcommandLabel = "COMMAND",
        footer = {"", "Example:", "  sq node remove node-3"})
public final class NodeCommand {
    private static final Duration POLL = Duration.ofMillis(200);

    private final Terminal terminal;

    public NodeCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    @Command(
            description = "Move a node's replicas to the others, and wait until it has left. It then stops by itself.",
            footer = {"", "Example:", "  sq node remove node-3"})
    void remove(@Parameters(paramLabel = "ID") String id, @Mixin ConnectionFlags server)
            throws IOException, InterruptedException {
        AtomicInteger replicas = new AtomicInteger();
        try (Admin admin = server.admin();
                Progress _ =
                        new Progress(terminal, () -> id + " still has " + replicas + " replicas", System::nanoTime)) {
            admin.removeNode(id);
            while (true) {
                Optional<NodeInfo> node = admin.status().getNodesList().stream()
                        .filter(each -> each.getId().equals(id))
                        .findFirst();
                if (node.isEmpty()) {
                    break;
                }
                replicas.set(node.get().getReplicas());
                Thread.sleep(POLL);
            }
        }
        terminal.print("removed " + id);
    }
}
