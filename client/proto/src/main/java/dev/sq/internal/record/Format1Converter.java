package dev.sq.internal.record;

import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Gives the messages of format-2 batches as records of format 1, piece by piece, and expands each batch once. */
public final class Format1Converter {
    /** The most that format 1 needs for a header beyond what format 2 does. */
    private static final int HEADER_EXCESS_BYTES = 5;

    private static final int GUESSED_RATIO = 8;

    private final Records source;
    private final BatchCursor batch;
    private final Decompressor decompressor;
    private final long maxExpandedBytes;
    private byte[] memory = new byte[0];
    private long position;
    private long openedEndOffset;

    /** At a message that no piece has had yet. */
    private @Nullable RecordCursor pending;

    /** @param maxExpandedBytes once the decompressor has expanded this much, no further batch is begun */
    public Format1Converter(Records source, Decompressor decompressor, long maxExpandedBytes) {
        this.source = source;
        this.decompressor = decompressor;
        this.maxExpandedBytes = maxExpandedBytes;
        batch = source.batches();
        position = source.firstOffset();
        openedEndOffset = position;
    }

    public boolean hasNext() {
        return pending != null
                || (openedEndOffset < source.endOffset() && decompressor.expandedBytes() < maxExpandedBytes);
    }

    /**
     * Returns at most {@code maxBytes}, or one larger message, which stay valid until the next call. Messages keep their
     * offsets, and each piece's range begins where the last one's ended, so it may hold no message.
     *
     * @throws java.io.UncheckedIOException as {@link RecordCursor#next} does, after which the converter is of no use
     */
    public Records next(int maxBytes) {
        if (memory.length == 0) {
            memory = new byte[(int) Math.min(maxBytes, (long) GUESSED_RATIO * source.sizeBytes())];
        }
        Format1Builder piece = new Format1Builder(memory);
        while (hasNext()) {
            RecordCursor record = pending;
            if (record == null) {
                record = openBatch();
            } else if (piece.count() > 0 && piece.sizeBytes() + boundOf(record) > maxBytes) {
                break;
            } else {
                piece.addNumbered(record);
            }
            pending = record.next() ? record : null;
        }
        long first = position;
        position = pending == null ? openedEndOffset : pending.offset();
        if (piece.count() == 0) {
            return new Records(SegmentFormat.V1, ByteBuffer.allocate(0), first, position);
        }
        ByteBuffer bytes = piece.buildNumbered().bytes();
        memory = piece.memory();
        return new Records(SegmentFormat.V1, bytes, first, position);
    }

    private RecordCursor openBatch() {
        if (!batch.next()) {
            throw new IllegalStateException("the batches end before offset " + source.endOffset());
        }
        openedEndOffset = Math.max(openedEndOffset, Math.min(batch.endOffset(), source.endOffset()));
        ByteBuffer bytes = source.bytes().slice(source.bytes().position() + batch.position(), batch.size());
        return new Format2Records(bytes, source.firstOffset(), source.endOffset(), decompressor);
    }

    private static long boundOf(RecordCursor record) {
        return (long) record.size() + RecordLayout.MIN_BYTES + (long) HEADER_EXCESS_BYTES * record.headerCount();
    }
}
