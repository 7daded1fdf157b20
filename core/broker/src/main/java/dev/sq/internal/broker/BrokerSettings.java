package dev.sq.internal.broker;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_TOO_LARGE;

import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.protocol.FeatureLevel;
import dev.sq.internal.record.BatchLimits;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.log.Retention;
import java.util.Optional;

/**
 * A node's limits and defaults for clients.
 *
 * @param maxMessageBytes for a message's key, value and headers together
 * @param queueBytes how much may be accepted and not yet answered
 * @param retention for topics that are created without their own
 * @param segmentFormat likewise, once the cluster's feature level allows it
 */
public record BrokerSettings(
        int maxMessageBytes,
        long queueBytes,
        int maxSubscriptions,
        Retention retention,
        SegmentFormat segmentFormat,
        String version) {
    public static final int MAX_BATCH_MESSAGES = 100_000;

    /** The highest that {@code maxMessageBytes} can be set. */
    public static final int LARGEST_MESSAGE_BYTES = 32 * 1024 * 1024;

    /** New topics get the latest format. */
    public BrokerSettings(
            int maxMessageBytes, long queueBytes, int maxSubscriptions, Retention retention, String version) {
        this(maxMessageBytes, queueBytes, maxSubscriptions, retention, SegmentFormat.V2, version);
    }

    /** The format of a topic that is created without its own, in a cluster at this level. */
    public SegmentFormat segmentFormatAt(FeatureLevel level) {
        return level.isAtLeast(FeatureLevel.TWO) ? segmentFormat : SegmentFormat.V1;
    }

    /** The largest encoded batch: 8 MiB with the default message limit. */
    public int maxBatchBytes() {
        return maxBatchBytesFor(maxMessageBytes);
    }

    public static int maxBatchBytesFor(int maxMessageBytes) {
        return maxMessageBytes + 7 * 1024 * 1024;
    }

    public BatchLimits batchLimits() {
        return new BatchLimits(maxMessageBytes, MAX_BATCH_MESSAGES);
    }

    /** Refuses a message that is about to be added to a batch as its {@code number}th, counting from 0. */
    public void checkMessage(int number, long sizeBytes, int headers) throws RequestException {
        Optional<String> excess = batchLimits().excess(number, sizeBytes, headers);
        if (excess.isPresent()) {
            throw new RequestException(ERROR_REASON_TOO_LARGE, excess.get());
        }
    }
}
