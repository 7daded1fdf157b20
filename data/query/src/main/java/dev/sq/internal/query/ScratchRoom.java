package dev.sq.internal.query;

import java.io.IOException;

/** Keeps what queries write to the temporary folder out of the space that a node reserves on its disk. Thread-safe. */
public interface ScratchRoom {
    /** For a temporary folder that is on no node's disk. */
    ScratchRoom UNRESERVED = (_, _) -> {};

    /**
     * Throws, with the reason, unless this much more may be written.
     *
     * @param isEssential whether no query can run without it, in which case it may take a part of the reserve
     */
    void require(long bytes, boolean isEssential) throws IOException;
}
