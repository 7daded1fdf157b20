package dev.sq.internal.http;

import dev.sq.client.Credentials;
import dev.sq.internal.client.ClusterLink;
import dev.sq.workers.Component;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;

/** The routes that reach the cluster as a client, and the console that uses them. It connects when first called. */
public final class Api implements Component {
    private static final Duration TIMEOUT = Duration.ofSeconds(10);

    private final ClusterLink link;

    /** The credentials allow everything, so each route checks its caller before it uses them. */
    public Api(CompletableFuture<String> servers, Credentials credentials) {
        // It calls for others, so it must not reach what is kept for SQ's own use.
        link = new ClusterLink(servers, credentials.withClientId("sq-http"), TIMEOUT);
    }

    public List<Route> routes() {
        return Stream.of(
                        new ClusterRoutes(link).all(),
                        new TopicRoutes(link).all(),
                        new MessageRoutes(link).all(),
                        new GroupRoutes(link).all(),
                        new PipelineRoutes(link).all(),
                        new ScriptRoutes().all(),
                        new SchemaRoutes(link).all(),
                        FileRoutes.all())
                .flatMap(routes -> routes)
                .toList();
    }

    @Override
    public void stop() {
        link.close();
    }
}
