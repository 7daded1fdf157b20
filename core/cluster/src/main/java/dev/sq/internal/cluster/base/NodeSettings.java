package dev.sq.internal.cluster.base;

import dev.sq.internal.protocol.FeatureLevel;
import dev.sq.internal.storage.commit.CommitLogSettings;
import dev.sq.internal.storage.log.LogSettings;
import dev.sq.internal.storage.tier.TierSettings;
import dev.sq.internal.storage.tier.TopicLabel;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.SortedMap;

/**
 * How one node is set up.
 *
 * @param address at which other nodes and clients reach it
 * @param reserveBytes disk space that messages may not use
 * @param heartbeatInterval with {@code failureThreshold}, when a silent node is shown as suspected. Leaders fail over
 *     sooner, whatever these say.
 * @param snapshotEvery how many metadata commands pass between snapshots
 * @param heapBytes the size of the heap, from which the bounds on records for other nodes follow
 * @param featureLevel the highest that this node runs at, and so the highest that its cluster can reach
 * @param restored the cluster to found in an empty data folder, in place of a new one
 */
public record NodeSettings(
        String nodeId,
        String address,
        String kafkaAddress,
        List<String> seeds,
        Path dataFolder,
        LogSettings log,
        CommitLogSettings commitLog,
        Optional<TierSettings> tier,
        OptionalLong reserveBytes,
        Duration heartbeatInterval,
        int failureThreshold,
        Duration replicationTimeout,
        long catchUpBytesPerSecond,
        Duration scrubInterval,
        int snapshotEvery,
        long heapBytes,
        FeatureLevel featureLevel,
        Optional<Restored> restored) {
    /**
     * A cluster whose partition folders are there already.
     *
     * @param topics by name, as they were last known
     * @param firstEpoch later than any in the folders
     */
    public record Restored(String clusterId, SortedMap<String, TopicLabel> topics, long firstEpoch) {}
}
