package dev.sq.internal.cluster.routing;

import dev.sq.internal.record.Records;

/** Committed records, and the commit offset when they were read. */
public record Fetched(Records records, long commitOffset) {}
