package dev.sq.internal.cluster.base;

import dev.sq.internal.io.Promise;

/** An endless answer that its reader pulls a piece at a time, so that a slow reader holds only one. */
public interface Feed<T> {
    /** Gives the next piece when there is one. Only one call may be waiting. */
    Promise<T> next();

    /** Fails any waiting call, and frees what the feed holds. */
    void close();
}
