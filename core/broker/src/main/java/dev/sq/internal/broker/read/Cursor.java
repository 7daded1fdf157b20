package dev.sq.internal.broker.read;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.routing.Partitions;
import dev.sq.internal.record.Records;
import org.jspecify.annotations.Nullable;

/** A reader's place in one partition. Only its owner moves it: a fetch does not. */
public final class Cursor {
    /** A read is never made smaller than this because of a guess. */
    private static final int LEAST_GUESS_BYTES = 64 * 1024;

    private final Reader reader;
    private final Source source;
    private final Partitions.Watcher watcher = new CommitWatcher();
    private long offset;
    private int maxBytes;
    private long commitOffset;
    private long countedOffset;
    private long lastBytesPerOffset;
    private boolean catchingUp;
    private boolean closed;

    /** The size of what was read at this offset and did not fit, or else 0. */
    private long droppedBytes;

    private @Nullable PartitionRead ahead;

    Cursor(Reader reader, Source source, long offset, int maxBytes) {
        this.reader = reader;
        this.source = source;
        this.offset = offset;
        this.maxBytes = Math.max(1, maxBytes);
        countedOffset = offset;
    }

    public PartitionId id() {
        return source.id();
    }

    public long offset() {
        return offset;
    }

    /** The highest commit offset that the cursor has heard of. */
    public long commitOffset() {
        return commitOffset;
    }

    public void seek(long to) {
        countedOffset = to < offset ? to : countedOffset;
        moveTo(to);
        reader.reconsider(this);
    }

    /** Goes back to records that were fetched and could not be sent on. They come first, and are not counted again. */
    public void putBack(long to) {
        moveTo(to);
        reader.putFirst(this);
    }

    /** No piece is larger than this, unless it is the first of a fetch and cannot be cut. */
    public void limit(int pieceBytes) {
        maxBytes = Math.max(1, pieceBytes);
    }

    public void close() {
        if (!closed) {
            closed = true;
            source.unwatch(watcher);
            dropAhead();
        }
        reader.forget(this);
    }

    private void moveTo(long to) {
        if (to != offset) {
            offset = to;
            droppedBytes = 0;
            if (ahead != null && ahead.offset() != to) {
                dropAhead();
            }
        }
    }

    void start() {
        source.watch(watcher);
    }

    void fail(Exception cause) {
        if (!closed) {
            close();
            reader.report(this, cause);
        }
    }

    void committed(long latest) {
        commitOffset = Math.max(commitOffset, latest);
        reader.reconsider(this);
    }

    Source source() {
        return source;
    }

    boolean isClosed() {
        return closed;
    }

    /** Whether a read would give records, or say that there can be none. */
    boolean isReady() {
        return !closed && (offset < commitOffset || source.isOutOfRange(offset));
    }

    int maxBytes() {
        return maxBytes;
    }

    /** Twice what is thought to be unread, so that one fetch has room to read many quiet partitions side by side. */
    int wantedBytes(long from) {
        long average = source.bytesPerOffset();
        if (average == 0 || commitOffset - from >= maxBytes) {
            return maxBytes;
        }
        long guess = 2 * Math.max(0, commitOffset - from) * Math.max(average, lastBytesPerOffset);
        return (int) Math.min(maxBytes, Math.max(guess, Math.max(LEAST_GUESS_BYTES, droppedBytes)));
    }

    /** How large the smallest read is thought to be. */
    long leastReadBytes() {
        return droppedBytes > 0 ? droppedBytes : Math.max(LEAST_GUESS_BYTES, source.bytesPerOffset());
    }

    long droppedBytes() {
        return droppedBytes;
    }

    void dropped(long bytes) {
        droppedBytes = bytes;
    }

    /** Whether the last piece nearly filled its limit, so that the next one will probably fill a buffer too. */
    boolean isCatchingUp() {
        return catchingUp;
    }

    /** Notes a piece that goes to the owner, and counts as much of it as has not been counted before. */
    void delivered(Records records, ReadCounter counter) {
        long offsets = records.endOffset() - records.firstOffset();
        long fresh = Math.min(offsets, records.endOffset() - countedOffset);
        if (fresh > 0) {
            counter.consumed(id().topic(), fresh, records.sizeBytes() * fresh / offsets);
            countedOffset = records.endOffset();
        }
        lastBytesPerOffset = Math.ceilDiv(records.sizeBytes(), offsets);
        catchingUp = records.sizeBytes() > maxBytes / 2
                && records.sizeBytes() <= maxBytes
                && records.endOffset() < commitOffset;
    }

    /** The read that was started before it was asked for, if it is still what a fetch would read. */
    @Nullable
    PartitionRead ahead() {
        if (ahead != null && (ahead.offset() != offset || ahead.hasFailed() || source.isOutOfRange(offset))) {
            dropAhead();
        }
        return ahead;
    }

    boolean hasAhead() {
        return ahead != null;
    }

    void keepAhead(PartitionRead read) {
        ahead = read;
    }

    /** A fetch has taken over the read. */
    void releaseAhead() {
        ahead = null;
    }

    void dropAhead() {
        if (ahead != null) {
            ahead.discard();
            ahead = null;
        }
    }

    private final class CommitWatcher implements Partitions.Watcher {
        @Override
        public void committed(long latest) {
            Cursor.this.committed(latest);
        }

        @Override
        public void failed(Exception cause) {
            fail(cause);
        }
    }
}
