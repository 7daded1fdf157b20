package dev.sq.internal.io;

/** Time, for timestamps and for measuring. */
public interface Clock {
    /** Milliseconds since 1970 UTC. Can jump in either direction. */
    long wallMillis();

    /** Milliseconds since an arbitrary moment. Never goes back. */
    long monotonicMillis();
}
