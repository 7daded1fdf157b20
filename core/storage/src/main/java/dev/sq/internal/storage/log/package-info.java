/**
 * The local log of one partition. {@link dev.sq.internal.storage.log.PartitionLog} is its face on the event loop; the
 * writer, reader and recovery behind it are blocking code that runs in jobs.
 */
@NullMarked
package dev.sq.internal.storage.log;

import org.jspecify.annotations.NullMarked;
