package dev.sq.internal.record;

import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A window onto one message at a time, in either format. What it returns shares the underlying bytes. It may decompress, so
 * it is not for an event loop.
 */
public sealed interface RecordCursor permits Format1Cursor, Format2Records {
    /**
     * Moves to the next message, and returns whether there is one. Offsets rise, but may have gaps.
     *
     * @throws java.io.UncheckedIOException with an {@link InvalidBatchException} as its cause, if a batch is malformed or
     *     expands beyond what the {@link Decompressor} allows
     */
    boolean next();

    long offset();

    long timestampMillis();

    /** What {@link #keyAt} and {@link #valueAt} point into. It may change with each message. */
    byte[] array();

    int keyAt();

    /** It is -1 for null. */
    int keyLength();

    int valueAt();

    /** It is -1 for null. */
    int valueLength();

    int headerCount();

    List<RecordHeader> headers();

    /** How many bytes the message takes in {@link #array}. */
    int size();

    default @Nullable ByteBuffer key() {
        return keyLength() < 0 ? null : ByteBuffer.wrap(array()).slice(keyAt(), keyLength());
    }

    default @Nullable ByteBuffer value() {
        return valueLength() < 0 ? null : ByteBuffer.wrap(array()).slice(valueAt(), valueLength());
    }
}
