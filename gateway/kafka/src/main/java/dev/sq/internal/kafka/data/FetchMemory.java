package dev.sq.internal.kafka.data;

import dev.sq.internal.client.ByteBudget;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.EventLoop;
import dev.sq.internal.io.Promise;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** The heap that one fetch takes, from its reads until its answer is in a network buffer. */
final class FetchMemory {
    /** Records are on the heap as they are stored, and again as a Kafka batch. */
    private static final int COPIES = 2;

    /** A read that waits longer is waiting for a store, and takes no memory meanwhile. */
    private static final Duration SLOW_READ = Duration.ofSeconds(1);

    private final ByteBudget budget;
    private final EventLoop loop;
    private ByteBudget.@Nullable Reservation reservation;
    private long takenBytes;

    FetchMemory(ByteBudget budget, EventLoop loop) {
        this.budget = budget;
        this.loop = loop;
    }

    /** Gives back what it holds, and waits for room for so many bytes of records, or for the whole budget. */
    Promise<Done> reserve(long recordBytes) {
        release();
        var request = budget.request(Math.min(COPIES * recordBytes, budget.capacityBytes()));
        if (request.isDone()) {
            reservation = request.join();
            return Promise.done();
        }
        Promise<Done> granted = new Promise<>();
        var _ = request.thenAccept(reserved -> loop.execute(() -> {
            reservation = reserved;
            granted.succeed(Done.DONE);
        }));
        return granted;
    }

    /** Lets others use what is reserved and not taken, if the reads are slow. */
    void lendDuring(Promise<?> reads) {
        if (!reads.isDone()) {
            reads.whenDone(loop.schedule(SLOW_READ, this::trim)::cancel);
        }
    }

    /** Takes room for records that have been read, and returns whether there was any. */
    boolean take(long recordBytes) {
        long needed = COPIES * (takenBytes + recordBytes);
        if (reservation == null || (takenBytes > 0 && !budget.canFit(needed))) {
            return false;
        }
        long missing = Math.min(needed, budget.capacityBytes()) - reservation.bytes();
        boolean fits = missing <= 0 || reservation.tryGrow(missing);
        takenBytes += fits ? recordBytes : 0;
        return fits;
    }

    void trim() {
        if (reservation != null) {
            reservation.shrinkTo(COPIES * takenBytes);
        }
    }

    void release() {
        takenBytes = 0;
        trim();
    }
}
