package dev.sq.internal.storage.log;

/** A batch does not follow what the log has, and was not written. */
public final class OutOfSequenceException extends Exception {
    OutOfSequenceException(String message) {
        super(message);
    }
}
