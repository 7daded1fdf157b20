package dev.sq.internal.grpc;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_DAMAGED;
import static java.util.Objects.requireNonNull;

import dev.sq.internal.access.DeadLetterFilter;
import dev.sq.internal.client.ByteBudget;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.record.BatchCursor;
import dev.sq.internal.record.BatchLayout;
import dev.sq.internal.record.Decompressor;
import dev.sq.internal.record.Format1Converter;
import dev.sq.internal.record.InvalidBatchException;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import java.io.UncheckedIOException;
import org.jspecify.annotations.Nullable;

/**
 * Turns the stored pieces of one subscription into parts that its reader may have and can read. For one thread at a time.
 *
 * <p>A batch does not say how large it is when expanded. So memory is reserved by a guess, the batch is held to that, and
 * one that needs more is tried again with twice as much.
 */
final class PieceConverter {
    /** After this much of one piece, the rest is left to be read again, so that others get their turn at the memory. */
    private static final int TURN_BYTES = 4 * 1024 * 1024;

    private static final int GUESSED_RATIO = 16;
    private static final int SMALLEST_GUESS_BYTES = 16 * 1024;

    /** A little more than the usual limit of a message, so that its doubles are a little more than usual batch limits. */
    private static final int LARGEST_GUESS_BYTES = 1088 * 1024;

    private final DeliveryForm form;
    private final DeadLetterFilter filter;
    private final ByteBudget budget;
    private final int partBytes;
    private Records piece = Records.none(0);
    private long position;
    private ByteBudget.@Nullable Reservation reservation;
    private @Nullable Decompressor decompressor;
    private @Nullable Format1Converter converter;
    private int limitBytes;

    /** What batches of this subscription have lately needed, where that was more than the guess. */
    private int learnedBytes;

    private long expandedBytes;

    /** @param partBytes no converted part is larger, unless it is one message */
    PieceConverter(DeliveryForm form, DeadLetterFilter filter, ByteBudget budget, int partBytes) {
        this.form = form;
        this.filter = filter;
        this.budget = budget;
        this.partBytes = partBytes;
    }

    /** Returns a piece's first part. A part is valid until the next call of any method but {@link #hasNext}. */
    Records begin(Records stored) throws InterruptedException, RequestException {
        release();
        if (stored.format() == SegmentFormat.V1
                || stored.isEmpty()
                || (form == DeliveryForm.STORED && !filter.isNeededFor(stored))) {
            return filter.apply(stored);
        }
        piece = stored;
        position = stored.firstOffset();
        return next();
    }

    /** Whether the piece gives another part. Its parts may end before the piece does. */
    boolean hasNext() {
        return converter != null && converter.hasNext();
    }

    Records next() throws InterruptedException, RequestException {
        while (true) {
            try {
                Records part = convert();
                position = part.endOffset();
                return part;
            } catch (UncheckedIOException failure) {
                boolean needsMore = failure.getCause() instanceof InvalidBatchException invalid
                        && invalid.kind() == InvalidBatchException.Kind.TOO_LARGE;
                if (!needsMore || limitBytes >= BatchLayout.MAX_BYTES) {
                    throw new RequestException(
                            ERROR_REASON_DAMAGED,
                            "the topic " + filter.topic() + " cannot be read: " + failure.getMessage());
                }
                giveBack();
                learnedBytes = Math.clamp(2L * limitBytes, LARGEST_GUESS_BYTES, BatchLayout.MAX_BYTES);
            }
        }
    }

    private Records convert() throws InterruptedException {
        if (decompressor == null) {
            reserve();
        }
        if (converter != null) {
            return filter.apply(converter.next(partBytes));
        }
        Records shown = filter.apply(piece, requireNonNull(decompressor));
        if (shown.sizeBytes() <= partBytes) {
            // Such a part is no costlier to make again than a stored one is to read.
            release();
        }
        return shown;
    }

    private void reserve() throws InterruptedException {
        int largestBytes = 0;
        long guessedBytes = 0;
        for (BatchCursor batch = piece.batches(); batch.next(); ) {
            largestBytes = Math.max(largestBytes, batch.size());
            guessedBytes = Math.max(guessedBytes, batch.isCompressed() ? (long) GUESSED_RATIO * batch.size() : 0);
        }
        limitBytes = Math.max(learnedBytes, Math.clamp(guessedBytes, SMALLEST_GUESS_BYTES, LARGEST_GUESS_BYTES));
        long outputBytes = Math.max(partBytes, Math.max(limitBytes, largestBytes));
        reservation = budget.reserve(Math.min(limitBytes + outputBytes, budget.capacityBytes()));
        // A large buffer that grew by itself would be there twice for a moment.
        Decompressor expanding = new Decompressor(limitBytes, new byte[learnedBytes == 0 ? 0 : limitBytes + 1]);
        decompressor = expanding;
        if (form != DeliveryForm.STORED) {
            converter = new Format1Converter(piece.between(position, piece.endOffset()), expanding, TURN_BYTES);
        }
    }

    /** The most that one batch of the piece may have been expanded to, or 0 if no memory is held. */
    int heldBytes() {
        return reservation == null ? 0 : limitBytes;
    }

    /** How much it has expanded in all, attempts that failed included. */
    long expandedBytes() {
        return expandedBytes;
    }

    /** Forgets the piece, and frees its memory. */
    void release() {
        if (decompressor != null && decompressor.expandedBytes() < learnedBytes / 4) {
            learnedBytes = 0;
        }
        giveBack();
        piece = Records.none(0);
    }

    private void giveBack() {
        expandedBytes += decompressor == null ? 0 : decompressor.expandedBytes();
        decompressor = null;
        converter = null;
        if (reservation != null) {
            reservation.close();
            reservation = null;
        }
    }
}
