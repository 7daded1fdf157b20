package dev.sq.internal.app.monitor;

import dev.sq.client.Credentials;
import dev.sq.internal.client.Cluster;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** A connection to the cluster that is made at its first use, and gives up on a call sooner than a scrape does. */
public final class ClusterLink implements AutoCloseable {
    private static final Duration CONNECT_TIMEOUT = Duration.ofSeconds(1);
    private static final Duration TIMEOUT = Duration.ofSeconds(3);

    private final CompletableFuture<String> servers;
    private final Credentials credentials;
    private @Nullable Cluster cluster;
    private boolean closed;

    public ClusterLink(CompletableFuture<String> servers, Credentials credentials) {
        this.servers = servers;
        this.credentials = credentials;
    }

    synchronized Cluster cluster() throws IOException {
        if (closed || !servers.isDone()) {
            throw new IOException("the process is starting or stopping");
        }
        if (cluster == null) {
            cluster = Cluster.connect(servers.join(), credentials, CONNECT_TIMEOUT, TIMEOUT);
        }
        return cluster;
    }

    @Override
    public synchronized void close() {
        closed = true;
        if (cluster != null) {
            cluster.close();
        }
    }
}
