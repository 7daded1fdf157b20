package dev.sq.internal.broker.read;

import dev.sq.internal.cluster.routing.Fetched;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.EventLoop;
import dev.sq.internal.io.Promise;
import dev.sq.internal.record.Records;
import java.nio.ByteBuffer;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * One read of one partition, and the memory for it. The size of a piece is known only once it is read. One that is
 * larger than its lease, and for which there is no more room, is dropped at once.
 */
final class PartitionRead {
    /** A read that waits longer is waiting for a store or another node, and takes no memory meanwhile. */
    private static final Duration SLOW_READ = Duration.ofSeconds(1);

    /** Another node may send this much before its size is known, which spares a message of the usual limit a round trip. */
    private static final int UNANNOUNCED_BYTES = 1088 * 1024;

    private final Cursor cursor;
    private final long offset;
    private final int maxBytes;
    private final ReadMemory.Lease lease;
    private final Promise<Done> done = new Promise<>();
    private @Nullable Records records;
    private @Nullable Exception failure;
    private long sizeBytes;

    private PartitionRead(Cursor cursor, long offset, int maxBytes, ReadMemory.Lease lease) {
        this.cursor = cursor;
        this.offset = offset;
        this.maxBytes = maxBytes;
        this.lease = lease;
    }

    static PartitionRead start(Cursor cursor, long offset, int maxBytes, ReadMemory.Lease lease, EventLoop loop) {
        PartitionRead read = new PartitionRead(cursor, offset, maxBytes, lease);
        boolean usesScratch = cursor.isCatchingUp() && !cursor.source().isCold(offset);
        ByteBuffer scratch = usesScratch ? lease.scratch(maxBytes) : ByteBuffer.allocate(0);
        int roomBytes = Math.toIntExact(Math.max(Math.max(maxBytes, UNANNOUNCED_BYTES), cursor.droppedBytes()));
        Promise<Fetched> fetched = cursor.source().read(offset, maxBytes, roomBytes, scratch);
        // A cursor whose piece was dropped keeps its room, or it might never get that piece.
        if (!fetched.isDone() && !usesScratch && cursor.droppedBytes() == 0) {
            fetched.whenDone(loop.schedule(SLOW_READ, () -> lease.resize(0))::cancel);
        }
        fetched.onResult(read::succeed, read::fail);
        return read;
    }

    private void succeed(Fetched fetched) {
        Records read = fetched.records();
        sizeBytes = fetched.neededBytes();
        if (!read.isEmpty() && lease.resize(sizeBytes)) {
            records = read;
        } else {
            lease.close();
        }
        cursor.committed(fetched.commitOffset());
        done.succeed(Done.DONE);
    }

    private void fail(Exception cause) {
        failure = cause;
        lease.close();
        done.succeed(Done.DONE);
    }

    Cursor cursor() {
        return cursor;
    }

    long offset() {
        return offset;
    }

    int maxBytes() {
        return maxBytes;
    }

    /** Never fails. */
    Promise<Done> done() {
        return done;
    }

    /** The size of what was read, whether or not it was kept. Until that is known, it is the size that was asked for. */
    long sizeBytes() {
        return done.isDone() ? sizeBytes : maxBytes;
    }

    /** Null if there were none, or no room for them. */
    @Nullable
    Records records() {
        return records;
    }

    @Nullable
    Exception failure() {
        return failure;
    }

    boolean hasFailed() {
        return done.isDone() && records == null;
    }

    /** Whether the cursor is still where this read began. */
    boolean isWanted() {
        return !cursor.isClosed() && cursor.offset() == offset;
    }

    ReadMemory.Lease lease() {
        return lease;
    }

    /** A job may still be writing to the lease's buffer, so that is given back only when the read is over. */
    void discard() {
        done.whenDone(lease::close);
    }
}
