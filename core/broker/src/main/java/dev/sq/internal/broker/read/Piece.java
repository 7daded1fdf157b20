package dev.sq.internal.broker.read;

import dev.sq.internal.record.Records;

/**
 * Committed records of one partition, as they are stored, from its cursor's offset on.
 *
 * @param records must not be changed, and are valid until the lease is closed
 * @param leaderEpoch the epoch in which all of them were written, or -1 if the cursor was not made from a {@link LedPartition}
 */
public record Piece(Cursor cursor, Records records, long commitOffset, long leaderEpoch, ReadMemory.Lease lease) {}
