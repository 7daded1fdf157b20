/**
 * The node's commit log, through which small appends to many partitions share one write and one sync.
 *
 * <p>An append is written to its segment at once, so readers know nothing of this package. Only the segment's sync is put
 * off. {@link dev.sq.internal.storage.commit.CommitLog} is the face on the event loop, and {@link
 * dev.sq.internal.storage.commit.Replay} puts back what a crash took from the segments.
 */
@NullMarked
package dev.sq.internal.storage.commit;

import org.jspecify.annotations.NullMarked;
