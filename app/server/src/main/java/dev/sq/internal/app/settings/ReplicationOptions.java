package dev.sq.internal.app.settings;

import dev.sq.internal.protocol.FeatureLevel;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** How long a node waits for the others, how fast it helps them, and the feature level that it offers them. */
final class ReplicationOptions {
    @Option(
            names = "--replication-timeout",
            descriptionKey = "SQ_REPLICATION_TIMEOUT",
            paramLabel = "TIME",
            defaultValue = "5s",
            converter = UnitReaders.PositiveTime.class,
            description = "How long a write waits for a majority before its outcome is reported as unknown.")
    private Duration replicationTimeout;

    @Option(
            names = "--heartbeat-interval-ms",
            descriptionKey = "SQ_HEARTBEAT_INTERVAL_MS",
            paramLabel = "MILLIS",
            defaultValue = "5000",
            converter = UnitReaders.Millis.class,
            description = "How often a node must be heard from. Leaders fail over sooner, whatever this is.")
    private Duration heartbeatInterval;

    @Option(
            names = "--failure-threshold",
            descriptionKey = "SQ_FAILURE_THRESHOLD",
            paramLabel = "COUNT",
            defaultValue = "3",
            description = "After this many silent intervals a node is suspected, and 30 seconds later dead.")
    private int failureThreshold;

    @Option(
            names = "--catch-up-rate",
            descriptionKey = "SQ_CATCH_UP_RATE",
            paramLabel = "SIZE",
            defaultValue = "256MiB",
            converter = UnitReaders.Size.class,
            description = "How much a second this node sends to replicas that are far behind.")
    private long catchUpRate;

    @Option(
            names = "--feature-level",
            descriptionKey = "SQ_FEATURE_LEVEL",
            paramLabel = "LEVEL",
            description =
                    "Holds the cluster at this feature level, so that an upgrade can be undone. Default: the highest.")
    private @Nullable Integer featureLevel;

    void check(ServeSettings.Rules rules) {
        rules.require(
                "--failure-threshold", failureThreshold >= 1 && failureThreshold <= 1000, "it must be from 1 to 1000");
        rules.require("--heartbeat-interval-ms", heartbeatInterval.toMillis() >= 10, "it must be at least 10");
        rules.require(
                "--replication-timeout",
                replicationTimeout.toMillis() >= 100 && replicationTimeout.toMinutes() < 10,
                "it must be from 100ms to under 10m");
        rules.require("--catch-up-rate", catchUpRate >= 1024, "it must be at least 1KiB");
        rules.require(
                "--feature-level",
                featureLevel == null || (featureLevel >= 1 && featureLevel <= FeatureLevel.HIGHEST.number()),
                "it must be from 1 to " + FeatureLevel.HIGHEST);
    }

    FeatureLevel featureLevel() {
        return featureLevel == null ? FeatureLevel.HIGHEST : new FeatureLevel(featureLevel);
    }

    Duration timeout() {
        return replicationTimeout;
    }

    Duration heartbeatInterval() {
        return heartbeatInterval;
    }

    int failureThreshold() {
        return failureThreshold;
    }

    long catchUpRate() {
        return catchUpRate;
    }
}
