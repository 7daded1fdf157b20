package dev.sq.internal.app.cli.cluster;

import dev.sq.internal.app.cli.common.Terminal;
import dev.sq.internal.app.node.ChildNode;
import dev.sq.workers.CancellationToken;
import dev.sq.workers.Component;
import dev.sq.workers.Lifecycle;
import dev.sq.workers.Worker;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.CountDownLatch;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        name = "cluster",
        description = "Try a cluster on this machine.",
        synopsisSubcommandLabel = "COMMAND",
        footer = {"", "Example:", "  sq cluster up"})
public final class ClusterCommand {
    private static final int NODES = 3;
    private static final int PORT_STEP = 10;
    private static final int HTTP_PORT_STEP = 2;
    private static final int KAFKA_PORT_STEP = 4;
    private static final Duration RESTART_PAUSE = Duration.ofSeconds(10);

    private final Terminal terminal;

    public ClusterCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    @Command(
            description = "Run three nodes until Ctrl-C. One that you kill is started again ten seconds later.",
            footer = {"", "Example:", "  sq cluster up --data-dir /tmp/sq-trial"})
    void up(
            @Option(
                            names = "--data-dir",
                            descriptionKey = "SQ_DATA_DIR",
                            paramLabel = "FOLDER",
                            defaultValue = "./data",
                            description = "Each node gets a folder under @cluster in here.")
                    Path data,
            @Option(
                            names = "--port",
                            paramLabel = "PORT",
                            defaultValue = "6060",
                            description =
                                    "The first node's gRPC port. The others' are 10 and 20 higher. HTTP is 2 above each, and Kafka 4.")
                    int firstPort)
            throws Exception {
        String seeds = IntStream.range(0, NODES)
                .mapToObj(i -> "127.0.0.1:" + (firstPort + i * PORT_STEP))
                .collect(Collectors.joining(","));
        CountDownLatch starting = new CountDownLatch(NODES);
        Lifecycle lifecycle = new Lifecycle();
        for (int i = 0; i < NODES; i++) {
            String id = "node-" + (i + 1);
            int port = firstPort + i * PORT_STEP;
            Map<String, String> settings = new HashMap<>(terminal.environment());
            settings.keySet().removeIf(name -> !name.startsWith("SQ_") || name.endsWith("_ADVERTISED_HOST"));
            settings.putAll(Map.of(
                    "SQ_NODE_ID",
                    id,
                    "SQ_SEEDS",
                    seeds,
                    "SQ_HOST",
                    "127.0.0.1:" + port,
                    "SQ_HTTP_HOST",
                    "127.0.0.1:" + (port + HTTP_PORT_STEP),
                    "SQ_KAFKA_HOST",
                    "127.0.0.1:" + (port + KAFKA_PORT_STEP),
                    "SQ_DATA_DIR",
                    data.resolve("@cluster").resolve(id).toString()));
            lifecycle.add(id, running(token -> keepRunning(id, settings, starting, token)));
        }
        lifecycle
                .add("the announcement", running(token -> {
                    starting.await();
                    terminal.print(
                            "The cluster is up. In another terminal: export SQ_SERVER=" + seeds + clientSettings());
                    token.await();
                }))
                .runUntilSignal();
    }

    /** The nodes get this process's variables, and their clients need the counterparts. */
    private String clientSettings() {
        Map<String, String> variables = terminal.environment();
        return (variables.containsKey("SQ_ADMIN_TOKEN") ? " SQ_TOKEN=<the admin token>" : "")
                + (variables.containsKey("SQ_TLS_CERT") ? " SQ_TLS_CA=<the authority's file>" : "");
    }

    private void keepRunning(String id, Map<String, String> settings, CountDownLatch starting, CancellationToken token)
            throws IOException, InterruptedException {
        do {
            try (ChildNode node = new ChildNode(settings, line -> terminal.note(id + " | " + line))) {
                terminal.note(id + " | process " + node.process().pid());
                node.awaitReady();
                starting.countDown();
                node.process().waitFor();
            }
        } while (!token.await(RESTART_PAUSE));
    }

    private static Component running(Worker worker) {
        return new Component() {
            @Override
            public void run(CancellationToken token) throws Exception {
                Worker.interruptible(worker).run(token);
            }
        };
    }
}
