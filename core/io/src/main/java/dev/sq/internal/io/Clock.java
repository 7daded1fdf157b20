package dev.sq.internal.io;

/** Time, for timestamps and for measuring. */
public interface Clock {
    /** Milliseconds since 1970 UTC. Can jump in either direction. */
    long wallMillis();

    /** Milliseconds since an arbitrary moment. Never goes back. */
    default long monotonicMillis() {
        return monotonicMicros() / 1000;
    }

    /** The same in microseconds, for measuring what is quick. */
    long monotonicMicros();
}
