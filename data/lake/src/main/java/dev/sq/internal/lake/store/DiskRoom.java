package dev.sq.internal.lake.store;

import java.io.IOException;

/** Keeps the lake's writes out of the space that a node reserves on its data disk. Thread-safe. */
public interface DiskRoom {
    /** Throws, with the reason, unless this much more may be written. */
    void require(long bytes) throws IOException;
}
