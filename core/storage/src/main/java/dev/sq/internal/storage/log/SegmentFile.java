package dev.sq.internal.storage.log;

import dev.sq.internal.io.KeptFiles;
import dev.sq.internal.io.OpenFile;
import dev.sq.internal.storage.commit.Replay;
import dev.sq.internal.storage.segment.PartitionFolder;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;

/**
 * The file of the active segment, and how far it is synced. Bytes beyond that are durable in the commit log, or are not
 * acknowledged.
 *
 * <p>A failed sync leaves its pages marked clean, so they are never just synced again. Acknowledged bytes are first written
 * again, and the others are cut off.
 */
final class SegmentFile {
    private static final int COPY_BYTES = 256 * 1024;

    private final PartitionFolder folder;
    private final long baseOffset;
    private final KeptFiles.Handle handle;
    private final HeldTicket ticket;
    private long syncedPosition;
    private boolean hasFailedSync;

    SegmentFile(PartitionFolder folder, long baseOffset, long syncedPosition, KeptFiles files, HeldTicket ticket) {
        this.folder = folder;
        this.baseOffset = baseOffset;
        this.syncedPosition = syncedPosition;
        this.ticket = ticket;
        handle = files.handle(folder.segment(baseOffset));
    }

    /** The only method that may run beside {@link #syncUpTo}. */
    void write(long position, List<ByteBuffer> bytes) throws IOException {
        handle.use(file -> file.write(position, bytes));
    }

    /** Writes at the end, and makes the whole file durable. */
    void writeAndSync(long end, List<ByteBuffer> bytes, long newEnd) throws IOException {
        handle.use(file -> {
            file.write(end, bytes);
            sync(file, end);
        });
        syncedPosition = newEnd;
    }

    void syncUpTo(long end) throws IOException {
        if (syncedPosition < end) {
            handle.useAndClose(file -> sync(file, end));
        }
    }

    /** Has the next sync write the unsynced bytes again, if this position is among them, and returns whether it is. */
    boolean distrust(long position) {
        hasFailedSync |= position >= syncedPosition;
        return position >= syncedPosition;
    }

    void cutAndSync(long end) throws IOException {
        handle.useAndClose(file -> {
            file.truncate(end);
            sync(file, end);
        });
    }

    private void sync(OpenFile file, long acknowledgedEnd) throws IOException {
        if (hasFailedSync
                && syncedPosition < acknowledgedEnd
                && !Replay.rewrite(folder, ticket.get(), baseOffset, syncedPosition, acknowledgedEnd, file)) {
            // The page cache may still have what the commit log has lost. If not, reads find the damage.
            writeAgain(file, syncedPosition, acknowledgedEnd);
        }
        hasFailedSync = true;
        file.sync();
        hasFailedSync = false;
        syncedPosition = acknowledgedEnd;
    }

    /** Writes what can be read of a range over itself, so that the next sync covers it. */
    static void writeAgain(OpenFile file, long from, long to) throws IOException {
        for (long position = from; position < to; position += COPY_BYTES) {
            ByteBuffer part = ByteBuffer.allocate((int) Math.min(COPY_BYTES, to - position));
            file.read(position, part);
            file.write(position, part.flip());
        }
    }

    /** It is opened again when it is next needed. */
    void close() throws IOException {
        handle.close();
    }
}
