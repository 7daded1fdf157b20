package dev.sq.internal.cluster.replica;

import dev.sq.internal.io.Latencies;
import dev.sq.internal.storage.log.FreeSpace;
import dev.sq.internal.storage.tier.Bucket;
import java.util.Optional;

/**
 * How a node's disk and replicas are doing.
 *
 * @param shipped absent without an object store
 */
public record StorageFigures(
        FreeSpace.Disk disk, Latencies.Snapshot syncs, Optional<Bucket.Shipped> shipped, PartitionFigures partitions) {}
