package dev.sq.internal.record;

import static dev.sq.internal.record.BatchLayout.HEADER_BYTES;
import static dev.sq.internal.record.BatchLayout.NONE;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.internal.protocol.Protocol;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Encodes messages as one batch of format 2. */
public final class Format2Builder implements RecordBatch.Builder {
    private static final byte[] NO_BYTES = {};
    private static final byte[][] NO_NAMES = {};

    private byte[] out;
    private int position = HEADER_BYTES;
    private int count;
    private int offsets;
    private int attributes;
    private long firstTimestamp = NONE;
    private long maxTimestamp = NONE;

    public Format2Builder(int expectedBytes) {
        this(new byte[HEADER_BYTES + expectedBytes]);
    }

    /** Builds in the given memory while it suffices. An uncompressed batch goes on using it. */
    public Format2Builder(byte[] memory) {
        out = memory.length >= HEADER_BYTES ? memory : new byte[HEADER_BYTES];
    }

    @Override
    public int count() {
        return count;
    }

    @Override
    public int sizeBytes() {
        return position;
    }

    /** Leaves offsets without a message. */
    public Format2Builder skip(int skippedOffsets) {
        offsets += skippedOffsets;
        return this;
    }

    @Override
    public Format2Builder add(
            long timestampMillis, @Nullable ByteBuffer key, @Nullable ByteBuffer value, List<RecordHeader> headers) {
        byte[][] names = headers.isEmpty() ? NO_NAMES : new byte[headers.size()][];
        int headerBytes = 0;
        for (int i = 0; i < names.length; i++) {
            names[i] = headers.get(i).key().getBytes(UTF_8);
            attributes |= headers.get(i).key().equals(Protocol.DEAD_LETTER_ORIGIN) ? BatchLayout.DEAD_LETTERS : 0;
            headerBytes += sizeOfField(names[i].length)
                    + sizeOfField(lengthOf(headers.get(i).value()));
        }
        begin(
                timestampMillis,
                sizeOfField(lengthOf(key)) + sizeOfField(lengthOf(value)) + Varints.sizeOf(names.length) + headerBytes);
        putField(key);
        putField(value);
        position = Varints.put(out, position, names.length);
        for (int i = 0; i < names.length; i++) {
            putField(names[i], 0, names[i].length);
            putField(headers.get(i).value());
        }
        return this;
    }

    @Override
    public Format2Builder add(RecordCursor record) {
        if (record.headerCount() > 0) {
            return add(record.timestampMillis(), record.key(), record.value(), record.headers());
        }
        begin(record.timestampMillis(), sizeOfField(record.keyLength()) + sizeOfField(record.valueLength()) + 1);
        putField(record.array(), record.keyAt(), record.keyLength());
        putField(record.array(), record.valueAt(), record.valueLength());
        out[position++] = 0;
        return this;
    }

    @Override
    public RecordBatch build(@Nullable ProducerStamp producer, Codec codec) {
        if (offsets == 0) {
            throw new IllegalStateException("a batch needs a message");
        }
        ByteBuffer plain = ByteBuffer.wrap(out, 0, position);
        ByteBuffer packed = codec == Codec.NONE ? plain : Compression.compress(codec, out, HEADER_BYTES, position);
        boolean isPacked = packed.limit() < position;
        ByteBuffer batch = (isPacked ? packed : plain).slice();
        batch.putLong(0, 0);
        batch.putInt(BatchLayout.LENGTH_AT, batch.limit() - BatchLayout.LEADER_EPOCH_AT);
        batch.putInt(BatchLayout.LEADER_EPOCH_AT, NONE);
        batch.put(BatchLayout.MAGIC_AT, BatchLayout.MAGIC);
        batch.putShort(BatchLayout.ATTRIBUTES_AT, (short) (attributes | (isPacked ? codec : Codec.NONE).id()));
        batch.putInt(BatchLayout.LAST_OFFSET_DELTA_AT, offsets - 1);
        batch.putLong(BatchLayout.FIRST_TIMESTAMP_AT, firstTimestamp);
        batch.putLong(BatchLayout.MAX_TIMESTAMP_AT, maxTimestamp);
        BatchLayout.putProducer(batch, 0, producer);
        batch.putInt(BatchLayout.COUNT_AT, count);
        BatchLayout.putChecksum(batch, 0, batch.limit());
        return new RecordBatch(SegmentFormat.V2, batch, offsets, producer);
    }

    /** Makes room for a record whose key, value and headers take {@code fieldBytes}, and writes what comes before them. */
    private void begin(long timestampMillis, int fieldBytes) {
        firstTimestamp = count == 0 ? timestampMillis : firstTimestamp;
        maxTimestamp = count == 0 ? timestampMillis : Math.max(maxTimestamp, timestampMillis);
        long timestampDelta = timestampMillis - firstTimestamp;
        int length = 1 + Varints.sizeOf(timestampDelta) + Varints.sizeOf(offsets) + fieldBytes;
        long end = (long) position + Varints.sizeOf(length) + length;
        if (end > BatchLayout.MAX_BYTES) {
            throw new IllegalArgumentException("a batch of " + end + " bytes could not be read back");
        }
        if (end > out.length) {
            out = Arrays.copyOf(out, (int) Math.max(end, out.length + out.length / 2));
        }
        position = Varints.put(out, position, length);
        out[position++] = 0;
        position = Varints.put(out, position, timestampDelta);
        position = Varints.put(out, position, offsets);
        offsets++;
        count++;
    }

    private void putField(@Nullable ByteBuffer field) {
        if (field == null) {
            putField(NO_BYTES, 0, NONE);
        } else {
            putField(field.array(), field.arrayOffset() + field.position(), field.remaining());
        }
    }

    private void putField(byte[] source, int at, int length) {
        position = Varints.put(out, position, length);
        if (length > 0) {
            System.arraycopy(source, at, out, position, length);
            position += length;
        }
    }

    private static int lengthOf(@Nullable ByteBuffer field) {
        return field == null ? NONE : field.remaining();
    }

    private static int sizeOfField(int length) {
        return Varints.sizeOf(length) + Math.max(0, length);
    }
}
