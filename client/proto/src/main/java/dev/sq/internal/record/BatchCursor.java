package dev.sq.internal.record;

import org.jspecify.annotations.Nullable;

/**
 * What the log sees of its bytes: one unit at a time, which is a record in format 1 and a batch in format 2. It never
 * decompresses.
 */
public sealed interface BatchCursor permits Format1Cursor, Format2Batches {
    /** What is wrong with a unit, if anything. */
    enum Check {
        VALID("valid"),
        INCOMPLETE("the record is incomplete"),
        BAD_LENGTH("the record's length is impossible"),
        BAD_CRC("the CRC does not match"),
        BAD_FIELDS("the record's fields do not fit its length"),
        BAD_HEADER("the batch's header is wrong"),
        NEWER_FORMAT("the record was written by a newer version of SQ");

        private final String description;

        Check(String description) {
            this.description = description;
        }

        public String description() {
            return description;
        }
    }

    /** Moves to the next unit of bytes that are known to be valid, and returns whether there is one. */
    boolean next();

    /** Moves to the unit at {@code position}, trusting nothing about it. The caller checks that its offset is the right one. */
    Check moveTo(int position);

    int position();

    /** The size of the whole unit. After {@link Check#INCOMPLETE} with at least the format's least bytes, the size that it claims. */
    int size();

    long firstOffset();

    /** One past the last offset that the unit covers. It may hold fewer messages than that. */
    long endOffset();

    long maxTimestampMillis();

    boolean endsBatch();

    /** Only the unit that ends an idempotent producer's batch has a stamp. */
    @Nullable
    ProducerStamp producer();

    /** How many offsets the batch covers; only for a unit with a {@link #producer}. */
    int batchCount();

    /** How many messages the unit holds. */
    int recordCount();

    /** If not, no message in the unit has the header that names a dead letter's origin. */
    boolean mayHoldDeadLetters();

    /** This unit alone. */
    Records records();

    Codec codec();

    default boolean isCompressed() {
        return codec() != Codec.NONE;
    }
}
