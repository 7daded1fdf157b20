package dev.sq.internal.app.node;

import dev.sq.internal.app.settings.ServeSettings;
import dev.sq.internal.http.HttpGateway;
import dev.sq.internal.pipeline.PipelineWorker;
import dev.sq.workers.Component;
import dev.sq.workers.Lifecycle;
import java.io.IOException;
import java.util.concurrent.CompletableFuture;

/** A process that works for a cluster without being one of its nodes. It keeps nothing on disk. */
public final class WorkerProcess {
    private static final System.Logger LOG = System.getLogger(WorkerProcess.class.getName());

    private WorkerProcess() {}

    public static Lifecycle lifecycle(ServeSettings settings) throws IOException {
        Lifecycle lifecycle = new Lifecycle();
        // Several workers on one machine would fight over the default port.
        if (settings.hasOwnHttpHost()) {
            lifecycle.add("HTTP", new HttpGateway(settings.httpHost().resolve(), () -> true));
        }
        return lifecycle
                .add(
                        "pipelines",
                        new PipelineWorker(CompletableFuture.completedFuture(settings.servers()), settings.nodeId()))
                .add("the announcement", new Component() {
                    @Override
                    public void start() {
                        LOG.log(
                                System.Logger.Level.INFO,
                                settings.nodeId() + " is ready: it runs pipelines for " + settings.servers());
                    }
                });
    }
}
