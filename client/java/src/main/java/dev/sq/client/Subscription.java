package dev.sq.client;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.sq.proto.v1.DataPlaneServiceGrpc;
import dev.sq.proto.v1.ErrorReason;
import dev.sq.proto.v1.SubscribeRequest;
import dev.sq.proto.v1.SubscribeResponse;
import java.time.Duration;
import java.util.Optional;

/**
 * A stream from {@link Partitions#subscribe}. It holds one response at a time, and ends with its first failure. One thread
 * at a time may read it, and any may close it, which makes a waiting reader fail.
 */
public final class Subscription implements AutoCloseable {
    private final Connections connections;
    private final Duration timeout;
    private final Inbox<SubscribeRequest, SubscribeResponse> inbox;
    private volatile boolean closed;

    Subscription(Connections connections, SubscribeRequest request, Duration timeout) {
        this.connections = connections;
        this.timeout = timeout;
        String address = connections.current();
        connections.isConnected(address);
        inbox = Inbox.open(connections, address, DataPlaneServiceGrpc.getSubscribeMethod(), request);
    }

    /** Returns a response that is due, such as the first, and fails if it does not come within the client's timeout. */
    public SubscribeResponse next() {
        return poll(timeout).orElseThrow(() -> {
            connections.avoid(inbox.address());
            return new SqException(ErrorReason.ERROR_REASON_UNAVAILABLE, "no answer from " + inbox.address());
        });
    }

    /** Returns the next response, or nothing if none comes in time. */
    public Optional<SubscribeResponse> poll(Duration wait) {
        try {
            return inbox.next(NANOSECONDS.convert(wait));
        } catch (SqException failure) {
            if (failure.isPassing() && !closed) {
                connections.avoid(inbox.address());
            }
            throw failure;
        }
    }

    @Override
    public void close() {
        closed = true;
        inbox.close();
    }
}
