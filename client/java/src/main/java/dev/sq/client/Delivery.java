package dev.sq.client;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_DAMAGED;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_TOO_LARGE;

import dev.sq.internal.record.BatchCursor;
import dev.sq.internal.record.Decompressor;
import dev.sq.internal.record.InvalidBatchException;
import dev.sq.internal.record.RecordCursor;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.proto.v1.SubscriptionStart;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A {@code SubscribeResponse} with its records left as they came. A batch is checked and expanded only when its turn comes, so
 * that one is expanded at a time, and its messages are still in the cache of the processor that uses them.
 */
final class Delivery {
    /** About what an object for a message or a header takes, besides its bytes. */
    private static final int OBJECT_BYTES = 96;

    private final SubscriptionStart start;
    private final TopicPartition source;
    private final SegmentFormat format;
    private final ByteBuffer bytes;
    private final long nextOffset;
    private final Runnable onRelease;
    private @Nullable RecordCursor record;
    private int openedBytes;
    private long openedOffset;

    /**
     * @param bytes its capacity is that of the array which it keeps in memory
     * @param nextOffset 0 if the node has named none
     */
    Delivery(
            SubscriptionStart start,
            TopicPartition source,
            SegmentFormat format,
            ByteBuffer bytes,
            long nextOffset,
            Runnable onRelease) {
        this.start = start;
        this.source = source;
        this.format = format;
        this.bytes = bytes;
        this.nextOffset = nextOffset;
        this.onRelease = onRelease;
    }

    SubscriptionStart start() {
        return start;
    }

    TopicPartition source() {
        return source;
    }

    /** Where the reader goes on once it has all the messages, or 0 if that is right after the last. */
    long nextOffset() {
        return nextOffset;
    }

    boolean coversOffsets() {
        return bytes.hasRemaining() || nextOffset > 0;
    }

    /** The memory that it keeps until it is released. */
    int heldBytes() {
        return bytes.capacity() + 4 * OBJECT_BYTES;
    }

    /** Gives up its bytes. The messages that it has handed out are copies. */
    void release() {
        onRelease.run();
    }

    /**
     * Returns the next message at or after {@code position}, or null if it has no more. The decompressor must be used for
     * nothing else until then.
     *
     * @throws SqException if the batch at {@code position} cannot be read
     */
    @Nullable
    ReceivedMessage next(long position, Decompressor decompressor) {
        try {
            while (record == null || !record.next()) {
                if (openedBytes == bytes.remaining()) {
                    record = null;
                    return null;
                }
                record = format == SegmentFormat.V1 ? openRecords() : openBatch(position, decompressor);
            }
        } catch (UncheckedIOException invalid) {
            boolean isTooLarge = invalid.getCause() instanceof InvalidBatchException cause
                    && cause.kind() == InvalidBatchException.Kind.TOO_LARGE;
            throw isTooLarge
                    ? new SqException(
                            ERROR_REASON_TOO_LARGE,
                            source + " cannot be read with this heap: " + invalid.getMessage(),
                            invalid)
                    : damaged(position, String.valueOf(invalid.getMessage()));
        }
        return new ReceivedMessage(
                source,
                record.offset(),
                record.timestampMillis(),
                copy(record.array(), record.keyAt(), record.keyLength()),
                copy(record.array(), record.valueAt(), record.valueLength()),
                record.headerCount() == 0
                        ? List.of()
                        : record.headers().stream().map(MessageHeader::new).toList());
    }

    /** About the memory that the message takes which {@link #next} has just returned. */
    int lastMessageBytes() {
        return record == null ? 0 : record.size() + (1 + record.headerCount()) * OBJECT_BYTES;
    }

    private RecordCursor openRecords() {
        openedBytes = bytes.remaining();
        return new Records(format, bytes, 0, Long.MAX_VALUE).cursor();
    }

    private RecordCursor openBatch(long position, Decompressor decompressor) {
        long expected = openedBytes == 0 ? position : openedOffset;
        BatchCursor batch = format.batches(bytes);
        BatchCursor.Check check = batch.moveTo(openedBytes);
        if (check != BatchCursor.Check.VALID) {
            throw damaged(expected, check.description());
        }
        // The CRC leaves out the first offset.
        boolean isInPlace = openedBytes == 0
                ? batch.firstOffset() <= expected && expected < batch.endOffset()
                : batch.firstOffset() == expected;
        if (!isInPlace) {
            throw damaged(expected, "the batch in its place begins at offset " + batch.firstOffset());
        }
        ByteBuffer one = bytes.slice(bytes.position() + openedBytes, batch.size());
        openedBytes += batch.size();
        openedOffset = batch.endOffset();
        return new Records(format, one, position, nextOffset).cursor(decompressor);
    }

    private SqException damaged(long offset, String reason) {
        return new SqException(ERROR_REASON_DAMAGED, source + " is damaged at offset " + offset + ": " + reason);
    }

    private static byte @Nullable [] copy(byte[] array, int at, int length) {
        return length < 0 ? null : Arrays.copyOfRange(array, at, at + length);
    }
}
