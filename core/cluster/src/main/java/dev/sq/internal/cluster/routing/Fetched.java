package dev.sq.internal.cluster.routing;

import dev.sq.internal.record.Records;

/**
 * Committed records, and the commit offset when they were read.
 *
 * @param neededBytes the size of the records, or of those that another node has kept back because they had no room here
 */
public record Fetched(Records records, long commitOffset, int neededBytes) {
    public Fetched(Records records, long commitOffset) {
        this(records, commitOffset, records.sizeBytes());
    }
}
