package dev.sq.internal.kafka.data;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_BUSY;

import dev.sq.internal.broker.BrokerSettings;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.kafka.wire.Refusal;
import dev.sq.internal.record.BatchLayout;
import dev.sq.internal.record.BatchLimits;
import dev.sq.internal.record.BatchValidator;
import dev.sq.internal.record.Codec;
import dev.sq.internal.record.Decompressor;
import dev.sq.internal.record.InvalidBatchException;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.SegmentFormat;
import java.nio.ByteBuffer;
import java.util.Arrays;
import org.apache.kafka.common.protocol.Errors;

/** Takes in the batches of one produce request, within bounds on the memory and the time that they take together. */
final class BatchIntake {
    private static final int FIRST_VERSION_WITH_ZSTD = 7;

    /** In batches of the largest size. Only format 1 keeps more than was sent. */
    private static final int MAX_KEPT_BATCHES = 2;

    private static final int MAX_EXPANDED_BATCHES = 16;

    private final BrokerSettings settings;
    private final Decompressor decompressor;
    private final BatchValidator validator;
    private final short version;
    private final long nowMillis;
    private final long expandedBefore;
    private long keptBytes;

    BatchIntake(BrokerSettings settings, Decompressor decompressor, short version, long nowMillis) {
        this.settings = settings;
        this.decompressor = decompressor;
        this.version = version;
        this.nowMillis = nowMillis;
        validator = new BatchValidator(
                new BatchLimits(settings.maxMessageBytes(), BrokerSettings.MAX_BATCH_MESSAGES), decompressor);
        expandedBefore = decompressor.expandedBytes();
    }

    /** The heap that the batches which it has given keep from being collected. */
    long keptBytes() {
        return keptBytes;
    }

    /** @param records a part of the request's own array, which nothing else may change */
    RecordBatch take(ByteBuffer records, SegmentFormat format) throws Refusal, RequestException {
        if (version < FIRST_VERSION_WITH_ZSTD && Codec.ZSTD.isClaimedBy(records)) {
            throw new Refusal(
                    Errors.UNSUPPORTED_COMPRESSION_TYPE,
                    "zstd needs version " + FIRST_VERSION_WITH_ZSTD + " of Produce");
        }
        long batchBytes = settings.maxBatchBytes();
        if (keptBytes > Math.min(MAX_KEPT_BATCHES * batchBytes, settings.queueBytes())
                || (!Codec.NONE.isClaimedBy(records)
                        && decompressor.expandedBytes() - expandedBefore >= MAX_EXPANDED_BATCHES * batchBytes)) {
            throw new RequestException(
                    ERROR_REASON_BUSY, "the request's other batches have expanded too far; send this one again");
        }
        try {
            RecordBatch sent = validator.validate(format == SegmentFormat.V2 ? apart(records) : records, nowMillis);
            RecordBatch batch = format == SegmentFormat.V2 ? sent : sent.toFormat1(sent.producer(), decompressor);
            keptBytes += batch.bytes().array().length;
            return batch;
        } catch (InvalidBatchException invalid) {
            throw refusalOf(invalid);
        }
    }

    /**
     * The log counts a batch by its size, and may keep it after the request has been answered. So a batch stays in the
     * request's array only if it is nearly all of it.
     */
    private static ByteBuffer apart(ByteBuffer records) {
        int size = records.remaining();
        if (records.array().length - size <= size / 8 + BatchLayout.HEADER_BYTES) {
            return records;
        }
        int from = records.arrayOffset() + records.position();
        return ByteBuffer.wrap(Arrays.copyOfRange(records.array(), from, from + size));
    }

    private static Refusal refusalOf(InvalidBatchException invalid) {
        String text = String.valueOf(invalid.getMessage());
        return switch (invalid.kind()) {
            case CORRUPT -> new Refusal(Errors.CORRUPT_MESSAGE, text);
            case MALFORMED -> new Refusal(Errors.INVALID_RECORD, text);
            case TOO_LARGE -> new Refusal(Errors.MESSAGE_TOO_LARGE, text);
            case BAD_TIMESTAMP -> new Refusal(Errors.INVALID_TIMESTAMP, text);
            case TRANSACTIONAL -> Refusal.noTransactions();
            case UNKNOWN_CODEC -> new Refusal(Errors.UNSUPPORTED_COMPRESSION_TYPE, text);
        };
    }
}
