package dev.sq.internal.app.settings;

import dev.sq.internal.protocol.Protocol;
import static java.util.Objects.requireNonNullElse;
import dev.sq.internal.access.Access;
import dev.sq.internal.broker.BrokerSettings;
import dev.sq.internal.cluster.base.Names;
import dev.sq.internal.cluster.base.NodeSettings;
import dev.sq.internal.cluster.state.MetadataMachine;
import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.lake.LakeSettings;
import dev.sq.internal.storage.log.LogSettings;
import dev.sq.internal.storage.log.Retention;
import dev.sq.internal.storage.tier.TierSettings;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.TreeMap;
import java.util.UUID;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Spec;

/** How long a node waits for the others, and how fast it helps them. */
final class ReplicationOptions {
    @Option(
            names = "--replication-timeout",
            descriptionKey = "SQ_REPLICATION_TIMEOUT",
            paramLabel = "TIME",
            defaultValue = "5s",
            converter = Units.PositiveTime.class,
            description = "How long a write waits for a majority before its outcome is reported as unknown.")
    private Duration replicationTimeout;

    @Option(
            names = "--heartbeat-interval-ms",
            descriptionKey = "SQ_HEARTBEAT_INTERVAL_MS",
            paramLabel = "MILLIS",
            defaultValue = "5000",
            converter = Units.Millis.class,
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
            converter = Units.Size.class,
            description = "How much a second this node sends to replicas that are far behind.")
    private long catchUpRate;

    void check(ServeSettings.Rules rules) {
        rules.require("--failure-threshold", failureThreshold >= 1 && failureThreshold <= 1000, "it must be from 1 to 1000");
        rules.require("--heartbeat-interval-ms", heartbeatInterval.toMillis() >= 10, "it must be at least 10");
        rules.require(
                "--replication-timeout",
                replicationTimeout.toMillis() >= 100 && replicationTimeout.toMinutes() < 10,
                "it must be from 100ms to under 10m");
        rules.require("--catch-up-rate", catchUpRate >= 1024, "it must be at least 1KiB");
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
