package dev.sq.internal.app.node;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.app.settings.ServeSettings;
import dev.sq.internal.cluster.base.NodeSettings;
import dev.sq.internal.http.Route;
import dev.sq.workers.LifecycleException;
import dev.sq.workers.Workers;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ExecutionException;

/** A node that runs beside the code that started it, in the same process. */
public final class BackgroundNode implements AutoCloseable {
    private static final String ANY_PORT = "127.0.0.1:0";

    private final Node node;
    private final Workers running = Workers.unlimited();

    /** Starts the node, without waiting until it is ready. */
    public BackgroundNode(Map<String, String> environment, Optional<NodeSettings.Restored> restored)
            throws IOException {
        node = new Node(ServeSettings.from(environment), environment, restored);
        running.tryAdd(token -> {
            try {
                node.lifecycle().run(token);
                node.ready().completeExceptionally(new IOException("the node stopped before it was ready"));
            } catch (LifecycleException failure) {
                if (!node.ready().completeExceptionally(requireNonNull(failure.getCause()))) {
                    throw failure;
                }
            }
        });
    }

    /** Returns a mutable copy of the settings, with a free port on loopback for each listener that they leave out. */
    public static Map<String, String> onFreePorts(Map<String, String> settings) {
        Map<String, String> all =
                new HashMap<>(Map.of("SQ_HOST", ANY_PORT, "SQ_HTTP_HOST", ANY_PORT, "SQ_KAFKA_HOST", ANY_PORT));
        all.putAll(settings);
        return all;
    }

    public Node.Ports awaitReady() throws IOException, InterruptedException {
        try {
            return node.ready().get();
        } catch (ExecutionException failed) {
            throw new IOException(requireNonNull(failed.getCause()).getMessage(), failed.getCause());
        }
    }

    public List<Route> routes() {
        return node.routes();
    }

    /** Stops the node gracefully, and throws if it failed while it ran. */
    @Override
    public void close() throws IOException {
        running.close();
        try {
            running.await();
        } catch (ExecutionException | InterruptedException failed) {
            throw new IOException(failed.getMessage(), failed);
        }
    }
}
