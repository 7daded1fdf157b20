package dev.sq.internal.broker.read;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.routing.Fetched;
import dev.sq.internal.cluster.routing.Partitions;
import dev.sq.internal.io.Promise;
import java.nio.ByteBuffer;

/** Where a cursor's records come from: from whichever node leads the partition, or from this one for as long as it does. */
sealed interface Source permits AnyLeader, LocalLeader {
    PartitionId id();

    /** Tells of the commit offset, and of each change, until {@link #unwatch} or a failure. */
    void watch(Partitions.Watcher watcher);

    void unwatch(Partitions.Watcher watcher);

    /** A batch that is larger than {@code roomBytes} may be left out, and only its size given. */
    Promise<Fetched> read(long offset, int maxBytes, int roomBytes, ByteBuffer scratch);

    /** Whether a read at {@code offset} is known to fail. */
    boolean isOutOfRange(long offset);

    /** Whether a read at {@code offset} is known to go to the object store. */
    boolean isCold(long offset);

    /** The average size of a record, or 0 if it is not known. */
    long bytesPerOffset();

    /** The epoch of the record at {@code offset}, or -1 if it is not known. */
    long epochOf(long offset);

    /** Whether this source could be replaced without hearing of it, and would then seem to have nothing new. */
    boolean needsConfirming();
}
