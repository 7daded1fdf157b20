package dev.sq.internal.io.real;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.sq.internal.io.Clock;

/** The system's clocks. */
public final class RealClock implements Clock {
    private final long originNanos = System.nanoTime();

    @Override
    public long wallMillis() {
        return System.currentTimeMillis();
    }

    @Override
    public long monotonicMicros() {
        return NANOSECONDS.toMicros(System.nanoTime() - originNanos);
    }
}
