package dev.sq.internal.app.node;

import dev.sq.client.Credentials;
import dev.sq.internal.access.Access;
import dev.sq.internal.access.TokenWatch;
import dev.sq.internal.app.settings.Address;
import dev.sq.internal.app.settings.Role;
import dev.sq.internal.app.settings.ServeSettings;
import dev.sq.internal.client.ClusterLink;
import dev.sq.internal.client.PoisonGuard;
import dev.sq.internal.http.Api;
import dev.sq.internal.http.HttpGateway;
import dev.sq.internal.http.LakeRoutes;
import dev.sq.internal.http.MonitorRoutes;
import dev.sq.internal.http.Route;
import dev.sq.internal.lake.LakeWorker;
import dev.sq.internal.monitor.ProcessMonitor;
import dev.sq.internal.pipeline.PipelineWorker;
import dev.sq.workers.Lifecycle;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.BooleanSupplier;
import java.util.function.Function;

/** The parts of a process that reach the cluster as any client does, and the HTTP listener in front of them. */
final class Clients {
    private final ServeSettings settings;
    private final CompletableFuture<String> servers;
    private final Access access;

    /** What code in this process gives to reach the cluster, with every right. */
    private final Credentials credentials;

    private final PoisonGuard guard;
    private final Optional<LakeWorker> lake;
    private final ProcessMonitor monitor;
    private final Api api;
    private final HttpGateway http;

    Clients(
            ServeSettings settings,
            Map<String, String> environment,
            CompletableFuture<String> servers,
            Address httpHost,
            BooleanSupplier isServing,
            Function<ClusterLink, ProcessMonitor> monitorOver)
            throws IOException {
        this.settings = settings;
        this.servers = servers;
        access = settings.openAccess();
        credentials = access.credentials();
        guard = new PoisonGuard(settings.setAsideFile(), Node.version());
        lake = settings.servesQueries()
                ? Optional.of(new LakeWorker(
                        servers, credentials, settings.nodeId(), settings.lake(environment), guard, this::httpAddress))
                : Optional.empty();
        monitor = monitorOver.apply(new ClusterLink(servers, credentials, ProcessMonitor.TIMEOUT));
        lake.ifPresent(monitor::include);
        monitor.include(access.memory());
        List<Route> routes = new ArrayList<>(MonitorRoutes.of(monitor));
        api = new Api(servers, credentials);
        routes.addAll(api.routes());
        lake.map(LakeRoutes::of).ifPresent(routes::addAll);
        http = new HttpGateway(httpHost.resolve(), isServing, routes, access);
    }

    Access access() {
        return access;
    }

    PoisonGuard guard() {
        return guard;
    }

    HttpGateway http() {
        return http;
    }

    Lifecycle addWorkersTo(Lifecycle lifecycle) {
        access.tls().ifPresent(tls -> lifecycle.add("the certificates", tls));
        if (access.gate().needsTokens()) {
            lifecycle.add("the tokens", new TokenWatch(access.gate(), servers, credentials));
        }
        lifecycle.add("the HTTP API", api);
        if (settings.has(Role.PIPELINE)) {
            lifecycle.add("pipelines", new PipelineWorker(servers, credentials, settings.nodeId(), guard));
        }
        lake.ifPresent(worker -> lifecycle.add("the lake", worker));
        return lifecycle.add("the monitor", monitor);
    }

    private String httpAddress() {
        return settings.advertisedHttp(http.port());
    }
}
