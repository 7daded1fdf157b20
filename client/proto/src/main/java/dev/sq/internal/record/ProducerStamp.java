package dev.sq.internal.record;

/** Who sent a batch, and the number that the sender gave its first message. */
public record ProducerStamp(long producerId, long firstSequence) {
    /** The highest first sequence that a batch of format 2 has room for. */
    public static final long MAX_SEQUENCE = (1L << 46) - 1;
}
