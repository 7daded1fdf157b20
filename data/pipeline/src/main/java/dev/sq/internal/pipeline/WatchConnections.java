package dev.sq.internal.pipeline;

import dev.sq.client.Partitions;
import dev.sq.internal.client.Cluster;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * Spreads the subscriptions of waiting lanes over connections. Thread-safe.
 *
 * <p>A node takes 1,024 calls at once on a connection. If waiting lanes had them all, no other lane could read or write.
 */
final class WatchConnections implements AutoCloseable {
    private static final int WATCHES_PER_CONNECTION = 512;
    private static final Duration TIMEOUT = Duration.ofSeconds(10);

    private record Connection(Partitions client, Semaphore room) {}

    /** The room for one subscription. It may be closed twice. */
    static final class Slot implements AutoCloseable {
        private final Connection connection;
        private final AtomicBoolean closed = new AtomicBoolean();

        private Slot(Connection connection) {
            this.connection = connection;
        }

        Partitions client() {
            return connection.client();
        }

        @Override
        public void close() {
            if (closed.compareAndSet(false, true)) {
                connection.room().release();
            }
        }
    }

    private final Cluster cluster;
    /** The first is the cluster's own. */
    private final List<Connection> connections = new ArrayList<>();

    private boolean closed;

    WatchConnections(Cluster cluster) {
        this.cluster = cluster;
        add(cluster.partitions());
    }

    private void add(Partitions client) {
        connections.add(new Connection(client, new Semaphore(WATCHES_PER_CONNECTION)));
    }

    synchronized Slot take() {
        while (!closed) {
            for (Connection connection : connections) {
                if (connection.room().tryAcquire()) {
                    return new Slot(connection);
                }
            }
            add(Partitions.connect(cluster.servers(), cluster.credentials(), TIMEOUT, TIMEOUT));
        }
        throw new PipelineException("its worker is stopping");
    }

    @Override
    public synchronized void close() {
        closed = true;
        connections.stream().skip(1).forEach(connection -> connection.client().close());
    }
}
