package dev.sq.internal.app.node;

import dev.sq.internal.app.settings.Address;
import dev.sq.internal.app.settings.ServeSettings;
import dev.sq.internal.monitor.ProcessMonitor;
import dev.sq.workers.Component;
import dev.sq.workers.Lifecycle;
import java.io.IOException;
import java.util.Map;
import java.util.concurrent.CompletableFuture;

/** A process that works for a cluster without being one of its nodes. */
public final class WorkerProcess {
    private static final System.Logger LOG = System.getLogger(WorkerProcess.class.getName());

    private WorkerProcess() {}

    public static Lifecycle lifecycle(ServeSettings settings, Map<String, String> environment) throws IOException {
        // Several workers on one machine would fight over the default port.
        Address httpHost = settings.hasOwnHttpHost()
                ? settings.httpHost()
                : new Address(settings.httpHost().host(), 0);
        Clients clients = new Clients(
                settings,
                environment,
                CompletableFuture.completedFuture(settings.servers()),
                httpHost,
                () -> true,
                link -> ProcessMonitor.ofWorker(link, settings.nodeId(), Node.version()));
        if (!clients.access().gate().needsTokens() && environment.containsKey("SQ_TOKEN")) {
            LOG.log(System.Logger.Level.WARNING, "a worker does not use SQ_TOKEN; give it the nodes' SQ_ADMIN_TOKEN");
        }
        FailStop.install(clients.guard());
        Lifecycle lifecycle = new Lifecycle();
        if (settings.hasOwnHttpHost() || settings.servesQueries()) {
            lifecycle.add("HTTP", clients.http());
        }
        return clients.addWorkersTo(lifecycle).add("the announcement", new Component() {
            @Override
            public void start() {
                LOG.log(
                        System.Logger.Level.INFO,
                        settings.nodeId() + " is ready: it works for " + settings.servers() + " as "
                                + settings.roles());
            }
        });
    }
}
