package dev.sq.internal.sim;

import dev.sq.internal.storage.commit.CommitLogSettings;
import dev.sq.internal.storage.log.LogSettings;
import java.time.Duration;
import java.util.Optional;

/**
 * How the nodes of a simulated cluster are set up.
 *
 * @param localRetention absent for no object store
 */
public record Setup(
        int nodes,
        LogSettings log,
        Optional<Duration> localRetention,
        Duration scrubInterval,
        int snapshotEvery,
        CommitLogSettings commitLog) {
    public Setup(
            int nodes, LogSettings log, Optional<Duration> localRetention, Duration scrubInterval, int snapshotEvery) {
        this(nodes, log, localRetention, scrubInterval, snapshotEvery, CommitLogSettings.DEFAULT);
    }

    public static Setup of(int nodes) {
        return new Setup(
                nodes, new LogSettings(4096, Duration.ofSeconds(5)), Optional.empty(), Duration.ofSeconds(3), 32);
    }

    /** Ships closed segments, and trims them at once. */
    public Setup tiered() {
        return new Setup(nodes, log, Optional.of(Duration.ZERO), scrubInterval, snapshotEvery, commitLog);
    }

    public Setup withLog(long segmentBytes, Duration segmentAge) {
        return new Setup(
                nodes,
                new LogSettings(segmentBytes, segmentAge),
                localRetention,
                scrubInterval,
                snapshotEvery,
                commitLog);
    }

    public Setup withCommitLog(CommitLogSettings settings) {
        return new Setup(nodes, log, localRetention, scrubInterval, snapshotEvery, settings);
    }
}
