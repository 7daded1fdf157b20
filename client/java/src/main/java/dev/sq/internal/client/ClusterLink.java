package dev.sq.internal.client;

import dev.sq.client.Credentials;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** A connection to the cluster that is made at its first use. Thread-safe. */
public final class ClusterLink implements AutoCloseable {
    private static final Duration CONNECT_TIMEOUT = Duration.ofSeconds(1);

    private final CompletableFuture<String> servers;
    private final Credentials credentials;
    private final Duration timeout;
    private @Nullable Cluster cluster;
    private boolean closed;

    public ClusterLink(CompletableFuture<String> servers, Credentials credentials, Duration timeout) {
        this.servers = servers;
        this.credentials = credentials;
        this.timeout = timeout;
    }

    public synchronized Cluster cluster() throws IOException {
        if (closed || !servers.isDone()) {
            throw new IOException("the process is starting or stopping");
        }
        if (cluster == null) {
            cluster = Cluster.connect(servers.join(), credentials, CONNECT_TIMEOUT, timeout);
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
