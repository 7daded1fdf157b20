package dev.sq.internal.kafka.data;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_BUSY;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_TOO_LARGE;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.internal.broker.BrokerSettings;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.kafka.wire.Refusal;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.record.ProducerStamp;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.RecordHeader;
import dev.sq.internal.record.SegmentFormat;
import java.io.IOException;
import java.io.InputStream;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.compress.Compression;
import org.apache.kafka.common.protocol.Errors;
import org.apache.kafka.common.record.internal.CompressionType;
import org.apache.kafka.common.utils.internals.BufferSupplier;
import org.apache.kafka.common.utils.internals.ByteUtils;
import org.jspecify.annotations.Nullable;
import org.xerial.snappy.Snappy;

/** Turns the record batches of one produce request into batches in the log's layout, within a bound on their total size. */
final class BatchDecoder {
    private static final int MAX_EXPANDED_REQUEST_BATCHES = 2;
    private static final byte[] SNAPPY_STREAM = {-126, 'S', 'N', 'A', 'P', 'P', 'Y', 0};
    private static final int SNAPPY_STREAM_HEADER_BYTES = 16;
    private static final int LOG_BYTES_PER_RECORD = 36;

    private final BrokerSettings limits;
    private final long nowMillis;
    private long decodedBytes;
    private long expandedBytes;

    BatchDecoder(BrokerSettings limits, long nowMillis) {
        this.limits = limits;
        this.nowMillis = nowMillis;
    }

    long decodedBytes() {
        return decodedBytes;
    }

    RecordBatch decode(ByteBuffer records) throws Refusal, RequestException {
        long mostBytes = Math.min((long) MAX_EXPANDED_REQUEST_BATCHES * limits.maxBatchBytes(), limits.queueBytes());
        if (Math.max(decodedBytes, expandedBytes) > mostBytes) {
            throw new RequestException(
                    ERROR_REASON_BUSY, "the request's other batches have filled its memory; send this one again");
        }
        ByteBuffer batch = records.slice();
        BatchLayout.check(batch);
        int count = batch.getInt(BatchLayout.COUNT_AT);
        limits.checkMessage(count - 1, 0, 0);
        try {
            ByteBuffer in = expand(
                    batch.getShort(BatchLayout.ATTRIBUTES_AT) & BatchLayout.CODEC_MASK,
                    batch.position(BatchLayout.HEADER_BYTES).slice());
            RecordBatch.Builder out = RecordBatch.builder(
                    SegmentFormat.V1, in.remaining() + Math.min(count, in.remaining()) * LOG_BYTES_PER_RECORD);
            while (out.count() < count) {
                addRecord(in, batch.getLong(BatchLayout.FIRST_TIMESTAMP_AT), out);
            }
            if (in.hasRemaining()) {
                throw new IOException("there is more than its " + count + " records");
            }
            RecordBatch decoded = out.build(stamp(batch));
            decodedBytes += decoded.sizeBytes();
            return decoded;
        } catch (IOException
                | KafkaException
                | IllegalArgumentException
                | IndexOutOfBoundsException
                | BufferUnderflowException e) {
            throw new Refusal(Errors.INVALID_RECORD, "the batch is malformed: " + e);
        }
    }

    /** To the log, each epoch of a producer is a producer of its own. */
    private static @Nullable ProducerStamp stamp(ByteBuffer batch) throws IOException {
        long id = batch.getLong(BatchLayout.PRODUCER_ID_AT);
        int sequence = batch.getInt(BatchLayout.SEQUENCE_AT);
        if (id >= 0 && sequence < 0) {
            throw new IOException("its producer has no sequence");
        }
        return id < 0
                ? null
                : new ProducerStamp(id << Short.SIZE | batch.getChar(BatchLayout.PRODUCER_EPOCH_AT), sequence);
    }

    private void addRecord(ByteBuffer in, long firstTimestamp, RecordBatch.Builder out)
            throws IOException, Refusal, RequestException {
        int end = ByteUtils.readVarint(in) + in.position();
        in.get();
        long timestamp = firstTimestamp + ByteUtils.readVarlong(in);
        int offsetDelta = ByteUtils.readVarint(in);
        ByteBuffer key = field(in);
        ByteBuffer value = field(in);
        int headerCount = ByteUtils.readVarint(in);
        long size = sizeOf(key) + sizeOf(value);
        List<RecordHeader> headers = List.of();
        if (headerCount != 0) {
            limits.checkMessage(0, 0, headerCount);
            headers = new ArrayList<>(headerCount);
            while (headers.size() < headerCount) {
                ByteBuffer name = field(in);
                if (name == null || name.remaining() > Protocol.MAX_HEADER_KEY_BYTES) {
                    throw new IOException(
                            "a header's key is null, or over " + Protocol.MAX_HEADER_KEY_BYTES + " bytes");
                }
                size += Protocol.HEADER_OVERHEAD_BYTES + name.remaining();
                headers.add(new RecordHeader(UTF_8.newDecoder().decode(name).toString(), field(in)));
                size += sizeOf(headers.getLast().value());
            }
        }
        if (in.position() != end || offsetDelta != out.count()) {
            throw new IOException("record " + out.count() + " has a false length or offset");
        }
        if (timestamp < BatchLayout.NONE) {
            throw new Refusal(Errors.INVALID_TIMESTAMP, "a timestamp cannot be negative");
        }
        limits.checkMessage(out.count(), size, 0);
        out.add(timestamp == BatchLayout.NONE ? nowMillis : timestamp, key, value, headers);
    }

    private static @Nullable ByteBuffer field(ByteBuffer in) {
        int length = ByteUtils.readVarint(in);
        return length == BatchLayout.NONE ? null : next(in, length);
    }

    private static ByteBuffer next(ByteBuffer in, int length) {
        ByteBuffer part = in.slice(in.position(), length);
        in.position(in.position() + length);
        return part;
    }

    private static long sizeOf(@Nullable ByteBuffer field) {
        return field == null ? 0 : field.remaining();
    }

    private ByteBuffer expand(int codec, ByteBuffer packed) throws IOException, RequestException {
        CompressionType type = CompressionType.forId(codec);
        if (type == CompressionType.NONE) {
            return packed;
        }
        if (type == CompressionType.SNAPPY) {
            return expandSnappy(packed);
        }
        try (InputStream in =
                Compression.of(type).build().wrapForInput(packed, BatchLayout.MAGIC, BufferSupplier.NO_CACHING)) {
            // Until it is known to be less, a batch that fails halfway has cost as much as any can.
            expandedBytes += limits.maxBatchBytes();
            byte[] expanded = in.readNBytes(limits.maxBatchBytes() + 1);
            expandedBytes += expanded.length - limits.maxBatchBytes();
            checkExpanded(expanded.length);
            return ByteBuffer.wrap(expanded);
        }
    }

    /** The library's stream allocates whatever a block claims, so the claims are added up first. */
    private ByteBuffer expandSnappy(ByteBuffer packed) throws IOException, RequestException {
        boolean isStream = packed.mismatch(ByteBuffer.wrap(SNAPPY_STREAM)) == SNAPPY_STREAM.length;
        long size = 0;
        for (ByteBuffer in = blocks(packed, isStream); in.hasRemaining(); ) {
            ByteBuffer block = next(in, isStream ? in.getInt() : in.remaining());
            size += Integer.toUnsignedLong(
                    Snappy.uncompressedLength(block.array(), block.arrayOffset(), block.limit()));
            checkExpanded(size);
        }
        expandedBytes += size;
        byte[] expanded = new byte[(int) size];
        int filled = 0;
        for (ByteBuffer in = blocks(packed, isStream); in.hasRemaining(); ) {
            ByteBuffer block = next(in, isStream ? in.getInt() : in.remaining());
            filled += Snappy.uncompress(block.array(), block.arrayOffset(), block.limit(), expanded, filled);
        }
        return ByteBuffer.wrap(expanded);
    }

    private static ByteBuffer blocks(ByteBuffer packed, boolean isStream) {
        return packed.duplicate().position(isStream ? SNAPPY_STREAM_HEADER_BYTES : 0);
    }

    private void checkExpanded(long bytes) throws RequestException {
        if (bytes > limits.maxBatchBytes()) {
            throw new RequestException(
                    ERROR_REASON_TOO_LARGE, "a batch expands to more than " + limits.maxBatchBytes() + " bytes");
        }
    }
}
