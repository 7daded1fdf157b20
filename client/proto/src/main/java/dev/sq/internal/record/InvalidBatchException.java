package dev.sq.internal.record;

import java.io.IOException;

/** A batch of format 2 that cannot be taken. The message never quotes what the batch holds. */
public final class InvalidBatchException extends IOException {
    private static final long serialVersionUID = 1L;

    /** What is wrong with the batch. */
    public enum Kind {
        /** Its CRC does not match, so sending it again may help. */
        CORRUPT,
        MALFORMED,
        TOO_LARGE,
        BAD_TIMESTAMP,
        /** It is part of a transaction. */
        TRANSACTIONAL,
        UNKNOWN_CODEC
    }

    private final Kind kind;

    InvalidBatchException(Kind kind, String message) {
        super(message);
        this.kind = kind;
    }

    static InvalidBatchException malformed(String problem) {
        return new InvalidBatchException(Kind.MALFORMED, "the batch is malformed: " + problem);
    }

    public Kind kind() {
        return kind;
    }
}
