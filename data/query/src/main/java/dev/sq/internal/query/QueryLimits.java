package dev.sq.internal.query;

import java.time.Duration;

/**
 * What queries may cost.
 *
 * @param timeout for one query, from its turn until its last row is taken. It waits as long again for its turn.
 * @param memoryBytes the resident size of the process that runs one query
 * @param concurrency how many run at once
 * @param resultBytes the share of this process's heap for rows on their way to their receivers
 */
public record QueryLimits(Duration timeout, long memoryBytes, int concurrency, long resultBytes, ScratchRoom scratch) {
    /** A JVM with DuckDB loaded takes half of this before it does any work. */
    public static final long MIN_MEMORY_BYTES = 256L << 20;

    static final int MAX_SQL_BYTES = 256 << 10;
    static final int MAX_PARAMETERS = 1000;
    static final int MAX_PARAMETER_BYTES = 1 << 20;

    /** A row is a tree in the caller's heap, so both its text and its nodes are bounded. */
    static final int MAX_ROW_BYTES = 4 << 20;

    static final int MAX_ROW_VALUES = 100_000;
    static final int MAX_ROW_DEPTH = 100;

    public QueryLimits {
        if (!timeout.isPositive() || concurrency < 1) {
            throw new IllegalArgumentException("the timeout and the concurrency of queries must be positive");
        } else if (memoryBytes < MIN_MEMORY_BYTES) {
            throw new IllegalArgumentException("a query needs at least " + (MIN_MEMORY_BYTES >> 20) + " MiB");
        }
    }

    /** For a process whose heap and temporary folder are the queries' own. */
    public QueryLimits(Duration timeout, long memoryBytes, int concurrency) {
        this(timeout, memoryBytes, concurrency, Long.MAX_VALUE, ScratchRoom.UNRESERVED);
    }

    /** A row is on the heap as bytes and as text at once. */
    long maxRowBytes() {
        return Math.min(MAX_ROW_BYTES, resultBytes / 3);
    }

    QueryException rowTooLargeForHeap() {
        return new QueryException(
                QueryException.Reason.TOO_COSTLY,
                "with this node's heap, a row may have at most " + (maxRowBytes() >> 10) + " KiB");
    }

    /** How many may run or wait at once. */
    public int admitted() {
        return concurrency + waiting();
    }

    int waiting() {
        return Math.max(16, 4 * concurrency);
    }

    QueryException tooSlow() {
        long millis = timeout.toMillis();
        String limit = millis % 1000 == 0 ? millis / 1000 + " s" : millis + " ms";
        return new QueryException(QueryException.Reason.TOO_COSTLY, "the query passed its time limit of " + limit);
    }

    static QueryException tooLarge(long memoryBytes) {
        return new QueryException(
                QueryException.Reason.TOO_COSTLY,
                "the query passed its memory limit of " + (memoryBytes >> 20) + " MiB");
    }

    static QueryException cannotSpill() {
        return new QueryException(
                QueryException.Reason.TOO_COSTLY,
                "the query does not fit its memory, and has used up the disk space to which it may spill");
    }

    static QueryException rowTooLarge() {
        return new QueryException(
                QueryException.Reason.TOO_COSTLY,
                "a row may have at most %d MiB, %d values and %d levels"
                        .formatted(MAX_ROW_BYTES >> 20, MAX_ROW_VALUES, MAX_ROW_DEPTH));
    }
}
