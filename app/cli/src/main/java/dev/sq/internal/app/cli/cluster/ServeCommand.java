package dev.sq.internal.app.cli.cluster;

import dev.sq.internal.app.cli.common.Terminal;
import dev.sq.internal.app.node.FailStop;
import dev.sq.internal.app.node.LogFormat;
import dev.sq.internal.app.node.Node;
import dev.sq.internal.app.node.WorkerProcess;
import dev.sq.internal.app.settings.Role;
import dev.sq.internal.app.settings.ServeSettings;
import dev.sq.internal.app.settings.Variables;
import dev.sq.internal.http.HttpGateway;
import dev.sq.workers.Lifecycle;
import java.io.IOException;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.logging.Level;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

@Command(
        name = "serve",
        description = "Run a node until SIGINT or SIGTERM.",
        footer = {
            "",
            "Examples:",
            "  sq serve --data-dir /var/lib/sq",
            "  SQ_OBJECT_STORE=s3://my-bucket SQ_LOCAL_RETENTION=6h sq serve",
            "  sq serve --roles pipeline --server 10.0.0.1:6060",
            "  sq serve --node-id b --host 10.0.0.2:6060 --seeds 10.0.0.1:6060,10.0.0.3:6060"
        })
public final class ServeCommand implements Callable<Integer> {
    private static final System.Logger LOG = System.getLogger(ServeCommand.class.getName());

    private final Terminal terminal;

    @Spec
    private CommandSpec command;

    @Mixin
    private ServeSettings settings;

    @Option(
            names = "--log-level",
            descriptionKey = "LOG_LEVEL",
            paramLabel = "pretty|json|short",
            defaultValue = "pretty",
            converter = LogFormat.Reader.class,
            description = "The form of log lines.")
    private LogFormat logFormat;

    @Option(
            names = "--verbose",
            descriptionKey = "SQ_VERBOSE",
            description = "Also log what the consensus, gRPC, S3 and Iceberg libraries say.")
    private boolean verbose;

    public ServeCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    @Override
    public Integer call() throws Exception {
        settings.check();
        logFormat.install(Level.INFO, verbose);
        for (String unknown : new Variables(terminal.environment()).unknownTo(command)) {
            LOG.log(System.Logger.Level.WARNING, unknown + " is not a setting of this version, and has no effect");
        }
        HttpGateway.limitThisProcess(settings.maxHttpConnections());
        Lifecycle lifecycle =
                settings.has(Role.BROKER) ? nodeLifecycle() : WorkerProcess.lifecycle(settings, terminal.environment());
        lifecycle.runUntilSignal();
        LOG.log(System.Logger.Level.INFO, "stopped");
        return 0;
    }

    private Lifecycle nodeLifecycle() throws IOException {
        Node node = new Node(settings, terminal.environment(), Optional.empty());
        FailStop.install(node.guard());
        return node.lifecycle();
    }
}
