package dev.sq.internal.query;

import java.io.IOException;

/** Runs queries. Thread-safe. */
public interface Engine extends AutoCloseable {
    /** Returns when all rows have been given. An exception from {@code tables} or {@code results} ends the query, and is thrown on. */
    void run(Query query, Tables tables, Results results) throws QueryException, IOException, InterruptedException;

    @Override
    void close();
}
