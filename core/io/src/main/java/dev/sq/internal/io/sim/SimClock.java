package dev.sq.internal.io.sim;

import dev.sq.internal.io.Clock;
import java.time.Duration;
import java.util.function.LongSupplier;

/** The clocks of one process. As in a real one, the monotonic clock counts from the process's start. */
final class SimClock implements Clock {
    private final SimWorld world;
    private final LongSupplier skewMillis;
    private final double rate;
    private final long originMicros;

    SimClock(SimWorld world, LongSupplier skewMillis, double rate) {
        this.world = world;
        this.skewMillis = skewMillis;
        this.rate = rate;
        originMicros = world.monotonicMicros();
    }

    @Override
    public long wallMillis() {
        return world.wallMillis() + skewMillis.getAsLong();
    }

    @Override
    public long monotonicMicros() {
        return (long) ((world.monotonicMicros() - originMicros) * rate);
    }

    /** How long it really takes until this clock says that {@code delay} has passed. */
    Duration trueLengthOf(Duration delay) {
        return rate == 1 || delay.isZero() ? delay : Duration.ofNanos((long) (delay.toNanos() / rate) + 2000);
    }
}
