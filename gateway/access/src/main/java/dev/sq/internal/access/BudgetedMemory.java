package dev.sq.internal.access;

import dev.sq.internal.broker.read.ReadMemory;
import dev.sq.internal.client.ByteBudget;
import dev.sq.internal.io.EventLoop;
import dev.sq.internal.io.Promise;
import java.nio.ByteBuffer;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Lends a gateway's budget for reads to the broker.
 *
 * @param copies how many times the gateway has a piece in memory before it is in a network buffer
 * @param readsAhead whether the reader lives long enough to use what is read before it asks
 */
public record BudgetedMemory(ByteBudget budget, EventLoop loop, int copies, boolean readsAhead, ScratchBuffers buffers)
        implements ReadMemory {
    @Override
    public Promise<Lease> lease(long bytes) {
        CompletableFuture<ByteBudget.Reservation> request = budget.request(costOf(bytes));
        if (request.isDone()) {
            return Promise.of(new Reserved(this, request.join()));
        }
        Promise<Lease> granted = new Promise<>();
        granted.whenDone(() -> request.cancel(false));
        var _ = request.thenAccept(reservation -> loop.execute(() -> {
            if (granted.isDone()) {
                reservation.close();
            } else {
                granted.succeed(new Reserved(this, reservation));
            }
        }));
        return granted;
    }

    @Override
    public @Nullable Lease tryLease(long bytes) {
        return budget.tryReserve(costOf(bytes))
                .map(reservation -> new Reserved(this, reservation))
                .orElse(null);
    }

    @Override
    public @Nullable Lease tryLeaseSpare(long bytes) {
        return readsAhead && budget.usedBytes() + costOf(bytes) <= budget.capacityBytes() / 2 ? tryLease(bytes) : null;
    }

    private long costOf(long bytes) {
        return Math.min(copies * bytes, budget.capacityBytes());
    }

    private static final class Reserved implements Lease {
        private final BudgetedMemory memory;
        private final ByteBudget.Reservation reservation;
        private @Nullable ByteBuffer scratch;

        Reserved(BudgetedMemory memory, ByteBudget.Reservation reservation) {
            this.memory = memory;
            this.reservation = reservation;
        }

        @Override
        public synchronized ByteBuffer scratch(int bytes) {
            ByteBuffer buffer = memory.buffers().take(bytes);
            scratch = buffer.capacity() > 0 ? buffer : null;
            return buffer;
        }

        @Override
        public synchronized boolean resize(long bytes) {
            // A buffer counts in full, however little was read into it, until its holder counts it somewhere else.
            long bufferBytes = scratch == null || bytes == 0 ? 0 : Math.min(scratch.capacity(), reservation.bytes());
            long cost = Math.max(memory.costOf(bytes), bufferBytes);
            long missing = cost - reservation.bytes();
            if (missing > 0) {
                return reservation.tryGrow(missing);
            }
            reservation.shrinkTo(cost);
            return true;
        }

        @Override
        public synchronized void close() {
            if (scratch != null) {
                memory.buffers().giveBack(scratch);
                scratch = null;
            }
            reservation.close();
        }
    }
}
