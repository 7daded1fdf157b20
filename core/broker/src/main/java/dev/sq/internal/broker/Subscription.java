package dev.sq.internal.broker;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_UNAVAILABLE;
import static java.util.Objects.requireNonNull;

import dev.sq.internal.broker.read.Cursor;
import dev.sq.internal.broker.read.FetchLimits;
import dev.sq.internal.broker.read.Piece;
import dev.sq.internal.broker.read.ReadMemory;
import dev.sq.internal.broker.read.Reader;
import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.io.Promise;
import dev.sq.internal.record.Records;
import dev.sq.proto.v1.PartitionOffset;
import dev.sq.proto.v1.SubscriptionStart;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A {@link Reader} of some partitions of a topic that moves on by itself, and ends when any of them fails. */
public final class Subscription {
    /** The next records of one partition. They are valid until the lease is closed, which their receiver must do. */
    public record Delivery(int partition, Records records, long latestOffset, ReadMemory.Lease lease) {}

    /** As the size of a piece, this gives only the latest offsets. */
    static final int NO_RECORDS = 0;

    private final Reader reader;
    private final SubscriptionStart start;
    private final int pieceBytes;
    private final Runnable onClose;
    private final Map<Integer, Cursor> cursors = new HashMap<>();
    private @Nullable Exception failure;
    private boolean closed;

    Subscription(Reader reader, TopicState topic, List<PartitionOffset> starts, int pieceBytes, Runnable onClose) {
        this.reader = reader;
        this.pieceBytes = pieceBytes;
        this.onClose = onClose;
        start = SubscriptionStart.newBuilder()
                .setTopicId(Long.toString(topic.getId()))
                .addAllOffsets(starts)
                .build();
        for (PartitionOffset each : starts) {
            PartitionId id = PartitionId.of(topic, each.getPartition());
            cursors.put(id.partition(), reader.add(id, each.getOffset(), pieceBytes));
        }
    }

    public SubscriptionStart start() {
        return start;
    }

    /** No piece is larger, unless it is one message or one stored batch. */
    public int pieceBytes() {
        return pieceBytes;
    }

    public boolean isCaughtUp() {
        return reader.isCaughtUp();
    }

    /** Gives the next piece when there is one, and room for it. Only one call may be waiting. */
    public Promise<Delivery> next(ReadMemory memory) {
        if (failure != null) {
            return Promise.failed(failure);
        } else if (pieceBytes == NO_RECORDS) {
            return reader.awaitReady()
                    .map(cursor -> deliver(cursor, Records.none(cursor.commitOffset()), ReadMemory.Lease.NONE));
        }
        return reader.fetch(FetchLimits.nextPiece(pieceBytes), memory).then(fetch -> {
            if (failure == null && !fetch.failures().isEmpty()) {
                failure = fetch.failures().getFirst().cause();
            }
            if (failure != null || fetch.pieces().isEmpty()) {
                fetch.release();
                return next(memory);
            }
            Piece piece = fetch.pieces().getFirst();
            return Promise.of(deliver(piece.cursor(), piece.records(), piece.lease()));
        });
    }

    private static Delivery deliver(Cursor cursor, Records records, ReadMemory.Lease lease) {
        cursor.seek(records.endOffset());
        return new Delivery(cursor.id().partition(), records, cursor.commitOffset(), lease);
    }

    /** Takes back the latest piece, which its reader could not send on, and frees its memory. */
    public void putBack(Delivery piece) {
        piece.lease().close();
        // A piece without records stands for the offsets before it, and any earlier offset brings it back.
        long offset = piece.records().firstOffset() - (pieceBytes == NO_RECORDS ? 1 : 0);
        seek(piece.partition(), offset);
    }

    /** Goes back to an offset of the latest piece, whose rest has not been sent on. */
    public void seek(int partition, long offset) {
        requireNonNull(cursors.get(partition)).putBack(offset);
    }

    /** Fails any waiting call. */
    public void close() {
        if (!closed) {
            closed = true;
            failure = new RequestException(ERROR_REASON_UNAVAILABLE, "the subscription is closed");
            reader.close();
            onClose.run();
        }
    }
}
