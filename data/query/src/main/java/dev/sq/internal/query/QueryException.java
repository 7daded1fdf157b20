package dev.sq.internal.query;

/** A query gave no result, or only a part. The message is for the one who asked. */
public final class QueryException extends Exception {
    /** Whose fault it is. */
    public enum Reason {
        /** The query is wrong, or is not a single SELECT over permitted tables. */
        INVALID,
        /** It passed its limit of time, memory or size. */
        TOO_COSTLY,
        /** Too many others are running. */
        BUSY,
        /** A file was deleted after it was planned, so the same query may well pass now. */
        FILE_GONE,
        /** The engine failed, or cannot be reached. */
        UNAVAILABLE
    }

    private final Reason reason;

    public QueryException(Reason reason, String message) {
        super(message);
        this.reason = reason;
    }

    static QueryException invalid(String message) {
        return new QueryException(Reason.INVALID, message);
    }

    static QueryException cancelled() {
        return new QueryException(Reason.UNAVAILABLE, "the query was cancelled");
    }

    static QueryException fileGone() {
        return new QueryException(Reason.FILE_GONE, "a file of a table was replaced during the query; try again");
    }

    public Reason reason() {
        return reason;
    }
}
