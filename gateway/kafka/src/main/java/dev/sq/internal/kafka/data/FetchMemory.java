package dev.sq.internal.kafka.data;

import dev.sq.internal.access.SocketBudget;
import dev.sq.internal.broker.read.ReadMemory;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Promise;
import java.time.Duration;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** Gives one fetch memory for its reads only while there is also room for its answer, which a client may be slow to take. */
record FetchMemory(ReadMemory reads, SocketBudget unsent, Io io, long deadlineMillis) implements ReadMemory {
    private static final Duration RETRY_PAUSE = Duration.ofMillis(10);

    @Override
    public Promise<Lease> lease(long bytes) {
        Promise<Lease> granted = new Promise<>();
        leaseOnceThereIsRoom(bytes, granted);
        return granted;
    }

    private void leaseOnceThereIsRoom(long bytes, Promise<Lease> granted) {
        if (granted.isDone()) {
            return;
        }
        if (unsent.hasRoom()) {
            Promise<Lease> asked = reads.lease(bytes);
            asked.forwardTo(granted);
            granted.onResult(_ -> {}, asked::fail);
        } else if (io.clock().monotonicMillis() >= deadlineMillis) {
            granted.fail(new TimeoutException("the node's memory for answers is in use"));
        } else {
            io.loop().schedule(RETRY_PAUSE, () -> leaseOnceThereIsRoom(bytes, granted));
        }
    }

    @Override
    public @Nullable Lease tryLease(long bytes) {
        return unsent.hasRoom() ? reads.tryLease(bytes) : null;
    }

    @Override
    public @Nullable Lease tryLeaseSpare(long bytes) {
        return unsent.hasRoom() ? reads.tryLeaseSpare(bytes) : null;
    }
}
