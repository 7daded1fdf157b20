package dev.sq.client;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.sq.proto.v1.RegistryEntry;
import dev.sq.proto.v1.RegistryServiceGrpc;
import dev.sq.proto.v1.WatchEntriesRequest;
import dev.sq.proto.v1.WatchEntriesResponse;
import java.time.Duration;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;

/** The changes under one prefix of the {@link Registry}. One thread at a time may use it. */
public final class RegistryWatch implements AutoCloseable {
    private static final long RECONNECT_PAUSE_MILLIS = 50;

    private final Connections connections;
    private final WatchEntriesRequest request;
    private final Map<String, Long> revisions = new TreeMap<>();
    private Inbox<WatchEntriesRequest, WatchEntriesResponse> inbox;
    private boolean expectsEverything = true;
    private boolean reportedOnce;

    RegistryWatch(Connections connections, String prefix) {
        this.connections = connections;
        request = WatchEntriesRequest.newBuilder().setPrefix(prefix).build();
        inbox = open();
    }

    /**
     * Returns first all the entries there are, and then what has changed since the last call, or nothing if nothing does
     * in time. Changes that follow each other closely can come as one. A lost connection is made again, and misses none.
     */
    public Optional<WatchEntriesResponse> poll(Duration timeout) {
        long began = System.nanoTime();
        long timeoutNanos = NANOSECONDS.convert(timeout);
        do {
            try {
                Optional<WatchEntriesResponse> changes =
                        inbox.next(timeoutNanos - (System.nanoTime() - began)).map(this::news);
                if (changes.isPresent()
                        && (!reportedOnce || !changes.get().equals(WatchEntriesResponse.getDefaultInstance()))) {
                    reportedOnce = true;
                    return changes;
                }
            } catch (SqException failure) {
                if (!failure.isPassing()) {
                    throw failure;
                }
                connections.avoid(inbox.address());
                Connections.pause(RECONNECT_PAUSE_MILLIS);
                inbox.close();
                inbox = open();
                expectsEverything = true;
            }
        } while (System.nanoTime() - began < timeoutNanos);
        return Optional.empty();
    }

    /** Leaves out what is already known. A new stream begins with everything, so what that lacks has been deleted. */
    private WatchEntriesResponse news(WatchEntriesResponse response) {
        Set<String> deleted = new TreeSet<>(expectsEverything ? revisions.keySet() : response.getDeletedKeysList());
        expectsEverything = false;
        WatchEntriesResponse.Builder news = WatchEntriesResponse.newBuilder();
        for (RegistryEntry entry : response.getPutList()) {
            deleted.remove(entry.getKey());
            if (!Objects.equals(revisions.put(entry.getKey(), entry.getRevision()), entry.getRevision())) {
                news.addPut(entry);
            }
        }
        revisions.keySet().removeAll(deleted);
        return news.addAllDeletedKeys(deleted).build();
    }

    private Inbox<WatchEntriesRequest, WatchEntriesResponse> open() {
        String address = connections.current();
        connections.isConnected(address);
        return Inbox.open(connections, address, RegistryServiceGrpc.getWatchEntriesMethod(), request);
    }

    @Override
    public void close() {
        inbox.close();
    }
}
