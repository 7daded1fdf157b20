package dev.sq.internal.app.node;

import dev.sq.internal.app.settings.Address;
import dev.sq.internal.app.settings.Role;
import dev.sq.internal.app.settings.ServeSettings;
import dev.sq.internal.http.HttpGateway;
import dev.sq.internal.http.LakeRoutes;
import dev.sq.internal.lake.LakeWorker;
import dev.sq.internal.pipeline.PipelineWorker;
import dev.sq.workers.Lifecycle;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.BooleanSupplier;

/** The parts of a process that reach the cluster as any client does, and the HTTP listener in front of them. */
final class Clients {
    private final ServeSettings settings;
    private final CompletableFuture<String> servers;
    private final Optional<LakeWorker> lake;
    private final HttpGateway http;

    Clients(
            ServeSettings settings,
            Map<String, String> environment,
            CompletableFuture<String> servers,
            Address httpHost,
            BooleanSupplier isServing)
            throws IOException {
        this.settings = settings;
        this.servers = servers;
        lake = settings.servesQueries()
                ? Optional.of(new LakeWorker(servers, settings.nodeId(), settings.lake(environment), this::httpAddress))
                : Optional.empty();
        http = new HttpGateway(
                httpHost.resolve(), isServing, lake.map(LakeRoutes::of).orElse(List.of()), settings.adminToken());
    }

    HttpGateway http() {
        return http;
    }

    Lifecycle addWorkersTo(Lifecycle lifecycle) {
        if (settings.has(Role.PIPELINE)) {
            lifecycle.add("pipelines", new PipelineWorker(servers, settings.nodeId()));
        }
        lake.ifPresent(worker -> lifecycle.add("the lake", worker));
        return lifecycle;
    }

    private String httpAddress() {
        return settings.advertisedHttp(http.port());
    }
}
