package dev.sq.internal.storage.log;

/** A batch does not follow what the log has, and was not written. */
public final class OutOfSequenceException extends Exception {
    private final boolean unknownProducer;

    OutOfSequenceException(String message, boolean unknownProducer) {
        super(message);
        this.unknownProducer = unknownProducer;
    }

    /** Whether the log has never seen the producer, or has forgotten it. */
    public boolean isFromUnknownProducer() {
        return unknownProducer;
    }
}
