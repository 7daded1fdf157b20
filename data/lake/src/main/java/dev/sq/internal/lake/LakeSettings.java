package dev.sq.internal.lake;

import dev.sq.internal.lake.store.DiskRoom;
import dev.sq.internal.lake.store.Site;
import dev.sq.internal.lake.table.LakeMemory;
import dev.sq.internal.lake.upkeep.Upkeep;
import dev.sq.internal.query.QueryLimits;
import java.net.URI;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Optional;

/**
 * How one process takes part in the lake.
 *
 * @param writes whether it ingests and stands for upkeep, besides answering queries
 */
public record LakeSettings(
        boolean writes,
        Site site,
        Duration commitInterval,
        Upkeep.Timing upkeep,
        LakeMemory memory,
        Path cacheFolder,
        long cacheBytes,
        DiskRoom cacheDisk,
        QueryLimits queryLimits,
        Optional<URI> trino,
        Optional<URI> clickHouse) {}
