package dev.sq.internal.http;

import dev.sq.client.Credentials;
import dev.sq.internal.client.ClusterLink;
import dev.sq.internal.client.HeapShares;
import dev.sq.internal.protocol.Protocol;
import dev.sq.workers.Component;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;

/** The routes that reach the cluster as a client, and the console that uses them. It connects when first called. */
public final class Api implements Component {
    private static final Duration TIMEOUT = Duration.ofSeconds(10);

    /** One page of a listing is cut from the whole of it, which can have 20,000 partitions. */
    private static final int HEAP_BYTES_PER_LOOKUP = 16 * 1024 * 1024;

    private final ClusterLink link;
    private final Slots lookups = new Slots(
            Math.clamp(HeapShares.ofThisProcess().heapBytes() / HEAP_BYTES_PER_LOOKUP, 4, 64), "listings", TIMEOUT);

    /** The credentials allow everything, so each route checks its caller before it uses them. */
    public Api(CompletableFuture<String> servers, Credentials credentials) {
        // It calls for others, so it must not reach what is kept for SQ's own use.
        link = new ClusterLink(servers, credentials.withClientId(Protocol.HTTP_CLIENT_ID), TIMEOUT);
    }

    public List<Route> routes() {
        Stream<Route> overviews = Stream.of(
                        new ClusterRoutes(link).all(),
                        new TopicRoutes(link).all(),
                        new GroupRoutes(link).all(),
                        new PipelineRoutes(link).all(),
                        new SchemaRoutes(link).all())
                .flatMap(routes -> routes)
                .map(lookups::around);
        return Stream.of(overviews, new MessageRoutes(link).all(), new ScriptRoutes().all(), FileRoutes.all())
                .flatMap(routes -> routes)
                .toList();
    }

    @Override
    public void stop() {
        link.close();
    }
}
