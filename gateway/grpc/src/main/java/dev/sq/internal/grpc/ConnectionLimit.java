package dev.sq.internal.grpc;

import io.grpc.Attributes;
import io.grpc.ServerTransportFilter;
import io.grpc.Status;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;

/** Closes the connections that are too many. gRPC has no such limit, but drops one for which a filter throws. */
final class ConnectionLimit extends ServerTransportFilter {
    private static final Attributes.Key<Boolean> HAS_PLACE = Attributes.Key.create("sq-has-place");

    private final Semaphore places;

    ConnectionLimit(int maxConnections) {
        places = new Semaphore(maxConnections);
    }

    @Override
    public Attributes transportReady(Attributes connection) {
        if (!places.tryAcquire()) {
            throw Status.RESOURCE_EXHAUSTED
                    .withDescription("the node has as many connections as SQ_MAX_CONNECTIONS allows")
                    .asRuntimeException();
        }
        return connection.toBuilder().set(HAS_PLACE, true).build();
    }

    @Override
    public void transportTerminated(@Nullable Attributes connection) {
        if (connection != null && connection.get(HAS_PLACE) != null) {
            places.release();
        }
    }
}
