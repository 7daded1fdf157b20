package dev.sq.internal.app.settings;

import dev.sq.internal.broker.BrokerSettings;
import dev.sq.internal.client.HeapShares;
import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.log.LogSettings;
import dev.sq.internal.storage.log.ProducerLimits;
import dev.sq.internal.storage.log.Retention;
import dev.sq.internal.storage.tier.TierSettings;
import java.time.Duration;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** What a node's logs take, and how they keep it. */
final class LogOptions {
    private static final long KIB = 1024;
    private static final long MIB = 1024 * KIB;

    @Option(
            names = "--segment-bytes",
            descriptionKey = "SQ_SEGMENT_BYTES",
            paramLabel = "SIZE",
            defaultValue = "64MiB",
            converter = UnitReaders.Size.class,
            description = "A segment is closed at this size.")
    private long segmentBytes;

    @Option(
            names = "--segment-age",
            descriptionKey = "SQ_SEGMENT_AGE",
            paramLabel = "TIME",
            defaultValue = "60s",
            converter = UnitReaders.PositiveTime.class,
            description = "A segment is closed this long after its first message.")
    private Duration segmentAge;

    @Option(
            names = "--segment-format",
            descriptionKey = "SQ_SEGMENT_FORMAT",
            paramLabel = "1|2",
            defaultValue = "2",
            description = "How new topics store messages: 2 keeps whole batches, compressed as they were sent.")
    private int segmentFormat;

    @Option(
            names = "--retention",
            descriptionKey = "SQ_RETENTION",
            paramLabel = "TIME",
            defaultValue = "0",
            converter = UnitReaders.Time.class,
            description = "How long new topics keep messages; 0 is for ever.")
    private Duration retention;

    @Option(
            names = "--retention-bytes",
            descriptionKey = "SQ_RETENTION_BYTES",
            paramLabel = "SIZE",
            defaultValue = "0",
            converter = UnitReaders.Size.class,
            description = "How much each partition of a new topic keeps; 0 is no limit.")
    private long retentionBytes;

    @Option(
            names = "--max-message-bytes",
            descriptionKey = "SQ_MAX_MESSAGE_BYTES",
            paramLabel = "SIZE",
            defaultValue = "1MiB",
            converter = UnitReaders.Size.class,
            description = "The largest message: key, value and headers together.")
    private long maxMessageBytes;

    @Option(
            names = "--reserve-bytes",
            descriptionKey = "SQ_RESERVE_BYTES",
            paramLabel = "SIZE",
            converter = UnitReaders.Size.class,
            description =
                    "Publishes are refused when only this much of the disk is free. Default: 256MiB, or a tenth of a small disk.")
    private @Nullable Long reserveBytes;

    @Option(
            names = "--local-retention",
            descriptionKey = "SQ_LOCAL_RETENTION",
            paramLabel = "TIME",
            defaultValue = "1h",
            converter = UnitReaders.Time.class,
            description = "How long a shipped segment also stays on the local disk.")
    private Duration localRetention;

    @Option(
            names = "--cache-bytes",
            descriptionKey = "SQ_CACHE_BYTES",
            paramLabel = "SIZE",
            defaultValue = "256MiB",
            converter = UnitReaders.Size.class,
            description = "Local disk space for what is read back from the object store.")
    private long cacheBytes;

    @Option(
            names = "--scrub-interval",
            descriptionKey = "SQ_SCRUB_INTERVAL",
            paramLabel = "TIME",
            defaultValue = "1d",
            converter = UnitReaders.PositiveTime.class,
            description = "The pause between passes that read all local data in search of damage.")
    private Duration scrubInterval;

    void check(ServeSettings.Rules rules) {
        rules.require(
                "--segment-bytes", segmentBytes >= KIB && segmentBytes <= 4096 * MIB, "it must be from 1KiB to 4GiB");
        rules.require("--segment-format", segmentFormat == 1 || segmentFormat == 2, "it must be 1 or 2");
        rules.require(
                "--max-message-bytes",
                maxMessageBytes >= 1 && maxMessageBytes <= BrokerSettings.LARGEST_MESSAGE_BYTES,
                "it must be from 1 to 32MiB");
    }

    long maxMessageBytes() {
        return maxMessageBytes;
    }

    LogSettings segments() {
        return new LogSettings(segmentBytes, segmentAge)
                .withProducers(ProducerLimits.DEFAULT.withNodeBytes(
                        HeapShares.ofThisProcess().producerBytes()));
    }

    /** Shipping and reading back hold a batch and its stored form. With the largest batches each takes a quarter of the heap. */
    TierSettings tier(ObjectStore store) {
        long tasks = HeapShares.ofThisProcess().heapBytes()
                / 4
                / (2L * BrokerSettings.maxBatchBytesFor((int) maxMessageBytes));
        return new TierSettings(
                store,
                localRetention,
                cacheBytes,
                Math.clamp(tasks, 1, TierSettings.MOST_TASKS),
                Math.clamp(tasks, 1, TierSettings.MOST_READS));
    }

    OptionalLong reserveBytes() {
        return reserveBytes == null ? OptionalLong.empty() : OptionalLong.of(reserveBytes);
    }

    Duration scrubInterval() {
        return scrubInterval;
    }

    /** The queue and the number of subscriptions follow the heap, so that neither can exhaust it. */
    BrokerSettings broker(String version) {
        HeapShares shares = HeapShares.ofThisProcess();
        return new BrokerSettings(
                (int) maxMessageBytes,
                shares.publishQueueBytes(),
                Math.clamp(shares.heapBytes() / MIB, 64, 8192),
                new Retention(retention.toMillis(), retentionBytes),
                segmentFormat == 1 ? SegmentFormat.V1 : SegmentFormat.V2,
                version);
    }
}
