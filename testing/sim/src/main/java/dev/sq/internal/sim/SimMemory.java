package dev.sq.internal.sim;

import dev.sq.internal.broker.read.ReadMemory;
import dev.sq.internal.io.EventLoop;
import dev.sq.internal.io.Promise;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/** A budget for one client's reads. It overwrites each buffer that is given back, so that using one too late shows. */
public final class SimMemory implements ReadMemory {
    private record Request(long bytes, Promise<Lease> granted) {}

    private final EventLoop loop;
    private final long capacityBytes;
    private final Queue<Request> waiting = new ArrayDeque<>();
    private long usedBytes;
    private int leases;

    /** Those who wait are told on {@code loop}, which is that of the reader's node. */
    public SimMemory(EventLoop loop, long capacityBytes) {
        this.loop = loop;
        this.capacityBytes = capacityBytes;
    }

    public long usedBytes() {
        return usedBytes;
    }

    /** How many leases have been asked for. A read takes one. */
    public int leases() {
        return leases;
    }

    @Override
    public Promise<Lease> lease(long bytes) {
        leases++;
        Request request = new Request(bytes, new Promise<>());
        waiting.add(request);
        grant();
        return request.granted();
    }

    private void grant() {
        waiting.removeIf(request -> request.granted().isDone());
        while (!waiting.isEmpty()) {
            Lease lease = new SimLease();
            if (!lease.resize(waiting.element().bytes())) {
                return;
            }
            waiting.remove().granted().succeed(lease);
        }
    }

    @Override
    public @Nullable Lease tryLease(long bytes) {
        leases++;
        Lease lease = new SimLease();
        return waiting.isEmpty() && lease.resize(bytes) ? lease : null;
    }

    @Override
    public @Nullable Lease tryLeaseSpare(long bytes) {
        return usedBytes + bytes <= capacityBytes / 2 ? tryLease(bytes) : null;
    }

    private final class SimLease implements Lease {
        private byte[] buffer = new byte[0];
        private long heldBytes;

        @Override
        public ByteBuffer scratch(int bytes) {
            buffer = new byte[bytes];
            return ByteBuffer.wrap(buffer);
        }

        @Override
        public boolean resize(long bytes) {
            long growth = Math.min(bytes, capacityBytes) - heldBytes;
            if (usedBytes + growth > capacityBytes) {
                return false;
            }
            usedBytes += growth;
            heldBytes += growth;
            if (growth < 0 && !waiting.isEmpty()) {
                loop.execute(SimMemory.this::grant);
            }
            return true;
        }

        @Override
        public void close() {
            Arrays.fill(buffer, (byte) 0x55);
            resize(0);
        }
    }
}
