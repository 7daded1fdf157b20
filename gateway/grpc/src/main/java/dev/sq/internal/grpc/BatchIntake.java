package dev.sq.internal.grpc;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_TOO_LARGE;

import dev.sq.internal.broker.BrokerSettings;
import dev.sq.internal.client.ByteBudget;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.record.BatchLimits;
import dev.sq.internal.record.BatchValidator;
import dev.sq.internal.record.Decompressor;
import dev.sq.internal.record.InvalidBatchException;
import dev.sq.internal.record.ProducerStamp;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.SegmentFormat;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Checks a batch that a client has built, on the transport's thread, and makes it one for the log. Thread-safe. */
final class BatchIntake {
    /** A usual batch expands into this much. */
    private static final int SCRATCH_BYTES = 512 * 1024;

    /** It grows on demand. Only the transport's few threads have one. */
    private static final ThreadLocal<byte[]> SCRATCH = ThreadLocal.withInitial(() -> new byte[0]);

    private final BatchLimits limits;
    private final int maxExpandedBytes;
    private final ByteBudget largeBatches;

    /** @param largeBatches is held only while a thread computes, so that a wait for it is short whatever clients do */
    BatchIntake(BrokerSettings settings, ByteBudget largeBatches) {
        this.largeBatches = largeBatches;
        limits = new BatchLimits(settings.maxMessageBytes(), BrokerSettings.MAX_BATCH_MESSAGES);
        maxExpandedBytes = settings.maxBatchBytes();
    }

    /** The result shares no memory with {@code sent}. */
    RecordBatch take(ByteBuffer sent, SegmentFormat format, @Nullable ProducerStamp producer, long nowMillis)
            throws RequestException {
        if (sent.remaining() <= SCRATCH_BYTES / 2) {
            Decompressor small = new Decompressor(SCRATCH_BYTES, SCRATCH.get());
            try {
                return take(sent, format, producer, nowMillis, small);
            } catch (InvalidBatchException invalid) {
                if (invalid.kind() != InvalidBatchException.Kind.TOO_LARGE) {
                    throw refusal(invalid);
                }
            } finally {
                SCRATCH.set(small.memory());
            }
        }
        try (ByteBudget.Reservation _ = largeBatches
                .request(Math.min(2L * maxExpandedBytes, largeBatches.capacityBytes()))
                .join()) {
            return take(sent, format, producer, nowMillis, new Decompressor(maxExpandedBytes));
        } catch (InvalidBatchException invalid) {
            throw refusal(invalid);
        }
    }

    private RecordBatch take(
            ByteBuffer sent,
            SegmentFormat format,
            @Nullable ProducerStamp producer,
            long nowMillis,
            Decompressor decompressor)
            throws InvalidBatchException {
        // The validator changes the header, also of a batch that it goes on to refuse.
        ByteBuffer copy =
                ByteBuffer.allocate(sent.remaining()).put(sent.duplicate()).flip();
        RecordBatch batch = new BatchValidator(limits, decompressor).validate(copy, nowMillis);
        return format == SegmentFormat.V2 ? batch.withProducer(producer) : batch.toFormat1(producer, decompressor);
    }

    private static RequestException refusal(InvalidBatchException invalid) {
        String reason = String.valueOf(invalid.getMessage());
        return invalid.kind() == InvalidBatchException.Kind.TOO_LARGE
                ? new RequestException(ERROR_REASON_TOO_LARGE, reason)
                : RequestException.invalid(reason);
    }
}
