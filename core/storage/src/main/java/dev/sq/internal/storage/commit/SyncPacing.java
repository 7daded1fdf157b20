package dev.sq.internal.storage.commit;

import dev.sq.internal.io.Done;
import dev.sq.internal.io.EventLoop;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Promise;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * Lets a heavy stream of appends gather for a moment, since a sync costs about the same processor time whatever it covers.
 * Light traffic never waits. Nor do publishers that send no more until they are answered: a wait in which nothing arrives
 * shows how many appends they keep in flight, and from then on that many are synced at once. Only for the event loop.
 */
public final class SyncPacing {
    /** A wait has at most two of these. */
    static final Duration STEP = Duration.ofMillis(2);

    static final int ENOUGH_BYTES = 512 * 1024;

    /** What was learnt in one period holds for the next, which then finds out again. */
    static final long PERIOD_MILLIS = 250;

    /** 16 MiB a second. */
    static final long HEAVY_BYTES_PER_PERIOD = 4 * 1024 * 1024;

    private final Io io;
    private long periodEndMillis;
    private long bytesInPeriod;
    private boolean isHeavy;
    private int mostInFlight = Integer.MAX_VALUE;
    private int waitingAppends;
    private long waitingBytes;
    private Promise<Done> gathered = Promise.done();
    private EventLoop.@Nullable Timer timer;

    public SyncPacing(Io io) {
        this.io = io;
    }

    /** Notes an append that now waits for a sync. */
    public void arrived(long sizeBytes) {
        long now = io.clock().monotonicMillis();
        if (now >= periodEndMillis) {
            isHeavy = bytesInPeriod >= HEAVY_BYTES_PER_PERIOD && now < periodEndMillis + PERIOD_MILLIS;
            periodEndMillis = now + PERIOD_MILLIS;
            bytesInPeriod = 0;
            mostInFlight = Integer.MAX_VALUE;
        }
        bytesInPeriod += sizeBytes;
        waitingAppends++;
        waitingBytes += sizeBytes;
        if (timer != null && isEnough()) {
            // In a later task, so that the rest of the same request comes along.
            stopTimer();
            Promise<Done> waiting = gathered;
            io.loop().execute(() -> waiting.succeed(Done.DONE));
        }
    }

    /** Notes an append that waits no longer. */
    public void left(long sizeBytes) {
        waitingAppends--;
        waitingBytes -= sizeBytes;
    }

    public boolean isHeavy() {
        return isHeavy;
    }

    /** Completes when the appends that wait should be synced, which is usually at once. */
    public Promise<Done> gather() {
        if (gathered.isDone() && !isEnough()) {
            gathered = new Promise<>();
            awaitMore(true);
        }
        return gathered;
    }

    private boolean isEnough() {
        return !isHeavy || waitingAppends >= mostInFlight || waitingBytes >= ENOUGH_BYTES;
    }

    private void awaitMore(boolean isFirstStep) {
        int before = waitingAppends;
        timer = io.loop().schedule(STEP, () -> {
            if (waitingAppends == before) {
                mostInFlight = before;
            }
            if (isFirstStep && !isEnough()) {
                awaitMore(false);
            } else {
                stopTimer();
                gathered.succeed(Done.DONE);
            }
        });
    }

    private void stopTimer() {
        if (timer != null) {
            timer.cancel();
            timer = null;
        }
    }
}
