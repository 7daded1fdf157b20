package dev.sq.internal.record;

import static dev.sq.internal.record.LittleEndian.getInt;
import static dev.sq.internal.record.LittleEndian.putInt;
import static dev.sq.internal.record.LittleEndian.putLong;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/** Messages that are to be appended together, already in a segment's format but without their offsets. */
public final class RecordBatch {
    /** Encodes messages one after another. Callers keep to the limits on sizes and counts. */
    public sealed interface Builder permits Format1Builder, Format2Builder {
        /** It keeps none of its arguments, and leaves their positions as they are. Buffers must have arrays. */
        Builder add(
                long timestampMillis, @Nullable ByteBuffer key, @Nullable ByteBuffer value, List<RecordHeader> headers);

        /** Adds the message that the cursor is at. */
        default Builder add(RecordCursor record) {
            return add(record.timestampMillis(), record.key(), record.value(), record.headers());
        }

        int count();

        /** The size so far, before compression. */
        int sizeBytes();

        default RecordBatch build(@Nullable ProducerStamp producer) {
            return build(producer, Codec.NONE);
        }

        /** The batch stays uncompressed in format 1, and where the codec would not make it smaller. */
        RecordBatch build(@Nullable ProducerStamp producer, Codec codec);
    }

    private final SegmentFormat format;
    private final ByteBuffer bytes;
    private final int count;
    private @Nullable ProducerStamp producer;
    private OptionalLong expectedOffset = OptionalLong.empty();
    private long retryAgeMillis;
    private boolean mayStartSequence;

    RecordBatch(SegmentFormat format, ByteBuffer bytes, int count, @Nullable ProducerStamp producer) {
        this.format = format;
        this.bytes = bytes.slice();
        this.count = count;
        this.producer = producer;
    }

    public static Builder builder(SegmentFormat format, int expectedBytes) {
        return format == SegmentFormat.V1 ? new Format1Builder(expectedBytes) : new Format2Builder(expectedBytes);
    }

    /** Takes back a batch that another node has {@linkplain #numberFrom numbered}. Its bytes will be changed. */
    public static RecordBatch reuse(Records records) throws IOException {
        for (BatchCursor unit = records.batches(); unit.next(); ) {
            boolean isWhole = records.format() == SegmentFormat.V1
                    || (unit.size() == records.sizeBytes() && unit.firstOffset() == records.firstOffset());
            if (isWhole && unit.endsBatch() && unit.endOffset() == records.endOffset()) {
                int count = (int) (records.endOffset() - records.firstOffset());
                return new RecordBatch(records.format(), records.bytes(), count, unit.producer());
            }
        }
        throw new IOException("the records are not one whole batch");
    }

    public SegmentFormat format() {
        return format;
    }

    /** The caller must not change the content. */
    public ByteBuffer bytes() {
        return bytes.duplicate();
    }

    /** How many offsets the batch takes. */
    public int count() {
        return count;
    }

    public int sizeBytes() {
        return bytes.limit();
    }

    public @Nullable ProducerStamp producer() {
        return producer;
    }

    /** Has the batch refused unless its first message gets this offset. */
    public void expectOffset(long offset) {
        expectedOffset = OptionalLong.of(offset);
    }

    public OptionalLong expectedOffset() {
        return expectedOffset;
    }

    /** Says that the batch was first sent {@code ageMillis} ago, and may have been written then. Zero says that it was not. */
    public void markRetry(long ageMillis) {
        retryAgeMillis = ageMillis;
    }

    public long retryAgeMillis() {
        return retryAgeMillis;
    }

    /** Lets a producer that the partition does not know begin at this batch's sequence, as Kafka's producers expect. */
    public void allowSequenceStart() {
        mayStartSequence = true;
    }

    public boolean mayStartSequence() {
        return mayStartSequence;
    }

    /** Walks the messages, whose offsets mean nothing yet. */
    public RecordCursor cursor() {
        return cursor(Decompressor.fresh(BatchLayout.MAX_BYTES));
    }

    public RecordCursor cursor(Decompressor decompressor) {
        return format == SegmentFormat.V1
                ? new Format1Cursor(bytes)
                : new Format2Records(bytes, Long.MIN_VALUE, Long.MAX_VALUE, decompressor);
    }

    /**
     * Returns the messages of a batch of format 2 in format 1, in an array that is hardly larger than they are.
     *
     * @throws InvalidBatchException if they expand too far, as they can once their missing times have been filled in
     */
    public RecordBatch toFormat1(@Nullable ProducerStamp stamp, Decompressor decompressor)
            throws InvalidBatchException {
        if (format != SegmentFormat.V2) {
            throw new IllegalStateException("the batch is of format 1 already");
        }
        long expandedBefore = decompressor.expandedBytes();
        Format2Records record = new Format2Records(bytes, Long.MIN_VALUE, Long.MAX_VALUE, decompressor);
        boolean hasMore = record.advance();
        long plainBytes = Math.max(sizeBytes(), decompressor.expandedBytes() - expandedBefore);
        Builder builder = new Format1Builder(Math.toIntExact(plainBytes + (count + 1L) * RecordLayout.MIN_BYTES));
        for (; hasMore; hasMore = record.advance()) {
            builder.add(record);
        }
        return builder.build(stamp);
    }

    /** Replaces the producer of a batch of format 2, in place. */
    public RecordBatch withProducer(@Nullable ProducerStamp stamp) {
        if (format != SegmentFormat.V2) {
            throw new IllegalStateException("a batch of format 1 gets its producer when it is built");
        }
        if (stamp != null || producer != null) {
            BatchLayout.putProducer(bytes, 0, stamp);
            BatchLayout.putChecksum(bytes, 0, bytes.limit());
            producer = stamp;
        }
        return this;
    }

    /** Fills in the offsets, in place. Format 2 takes constant time, and format 1 a CRC for each record. */
    public Records numberFrom(long firstOffset) {
        if (format == SegmentFormat.V2) {
            bytes.putLong(0, firstOffset);
        } else {
            byte[] array = bytes.array();
            int end = bytes.arrayOffset() + bytes.limit();
            long offset = firstOffset;
            for (int at = bytes.arrayOffset(); at < end; offset++) {
                int size = RecordLayout.OFFSET_AT + getInt(array, at + RecordLayout.LENGTH_AT);
                putLong(array, at + RecordLayout.OFFSET_AT, offset);
                putInt(array, at, RecordLayout.checksum(array, at, size));
                at += size;
            }
        }
        return new Records(format, bytes, firstOffset, firstOffset + count);
    }
}
