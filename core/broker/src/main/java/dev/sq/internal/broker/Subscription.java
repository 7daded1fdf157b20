package dev.sq.internal.broker;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_UNAVAILABLE;

import dev.sq.internal.cluster.base.Feed;
import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.cluster.routing.Partitions;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.record.Records;
import dev.sq.proto.v1.PartitionOffset;
import dev.sq.proto.v1.SubscriptionStart;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.SequencedSet;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;

/** Reads some partitions of a topic, taking turns among those that have news. A commit wakes it; nothing polls. */
public final class Subscription implements Feed<Subscription.Delivery> {
    /** The next records of one partition. Their bytes may be overwritten once the piece after the next is asked for. */
    public record Delivery(int partition, Records records, long latestOffset) {}

    /** As the size of a piece, this gives only the latest offsets. */
    static final int NO_RECORDS = 0;

    private final Partitions partitions;
    private final Traffic traffic;
    private final SubscriptionStart start;
    private final int pieceBytes;
    private final Runnable onClose;
    private final List<Cursor> cursors = new ArrayList<>();
    private final SequencedSet<Cursor> ready = new LinkedHashSet<>();
    private final Deque<ByteBuffer> buffers = new ArrayDeque<>();
    private boolean catchingUp;
    private @Nullable Promise<Done> waiting;
    private @Nullable Exception failure;
    private boolean closed;

    Subscription(
            Partitions partitions,
            Traffic traffic,
            TopicState topic,
            List<PartitionOffset> starts,
            int pieceBytes,
            Runnable onClose) {
        this.pieceBytes = pieceBytes;
        this.partitions = partitions;
        this.traffic = traffic;
        this.onClose = onClose;
        start = SubscriptionStart.newBuilder()
                .setTopicId(Long.toString(topic.getId()))
                .addAllOffsets(starts)
                .build();
        starts.forEach(each -> cursors.add(new Cursor(PartitionId.of(topic, each.getPartition()), each.getOffset())));
        cursors.forEach(cursor -> partitions.watch(cursor.id, cursor));
    }

    public SubscriptionStart start() {
        return start;
    }

    /** No piece is larger, unless it is one message. */
    public int pieceBytes() {
        return pieceBytes;
    }

    @Override
    public Promise<Delivery> next() {
        return readable()
                .then(_ -> read(_ -> true))
                .then(piece -> piece.map(Promise::of).orElseGet(this::next));
    }

    /** Completes when there is something to {@link #read}. Only one call may be waiting. */
    public Promise<Done> readable() {
        if (failure != null) {
            return Promise.failed(failure);
        } else if (!ready.isEmpty()) {
            return Promise.done();
        }
        dropBuffers();
        waiting = new Promise<>();
        return waiting.then(_ -> readable());
    }

    /** Gives the next piece if {@code fits} accepts its size in bytes. One that is refused stays the next. */
    public Promise<Optional<Delivery>> read(LongPredicate fits) {
        Cursor cursor = ready.removeFirst();
        if (pieceBytes == NO_RECORDS) {
            cursor.offset = cursor.commitOffset;
            return Promise.of(
                    Optional.of(new Delivery(cursor.id.partition(), Records.none(cursor.offset), cursor.offset)));
        }
        return partitions
                .read(cursor.id, cursor.offset, pieceBytes, nextBuffer())
                .map(fetched -> {
                    Records records = fetched.records();
                    if (!fits.test(records.sizeBytes())) {
                        ready.addFirst(cursor);
                        return Optional.empty();
                    }
                    catchingUp = records.sizeBytes() > pieceBytes / 2 && records.sizeBytes() <= pieceBytes;
                    count(cursor, records);
                    cursor.offset = records.endOffset();
                    ready.remove(cursor);
                    cursor.committed(fetched.commitOffset());
                    return records.isEmpty()
                            ? Optional.empty()
                            : Optional.of(new Delivery(cursor.id.partition(), records, cursor.commitOffset));
                });
    }

    /** Takes back the latest piece, which its reader could not send on, and frees its memory. */
    public void putBack(Delivery piece) {
        for (Cursor cursor : cursors) {
            if (cursor.id.partition() == piece.partition()) {
                cursor.offset = piece.records().firstOffset();
                ready.addFirst(cursor);
            }
        }
        dropBuffers();
    }

    public boolean hasBuffers() {
        return !buffers.isEmpty();
    }

    public void dropBuffers() {
        buffers.clear();
        catchingUp = false;
    }

    /** What was put back is not counted again. */
    private void count(Cursor cursor, Records records) {
        if (records.endOffset() > cursor.countedOffset) {
            Records fresh = records.firstOffset() >= cursor.countedOffset
                    ? records
                    : records.between(cursor.countedOffset, records.endOffset());
            traffic.consumed(cursor.id.topic(), fresh.endOffset() - fresh.firstOffset(), fresh.sizeBytes());
            cursor.countedOffset = records.endOffset();
        }
    }

    /** While pieces come full, two buffers take turns, since a new one has to be zeroed and is cold in the cache. */
    private ByteBuffer nextBuffer() {
        if (!catchingUp) {
            buffers.clear();
            return ByteBuffer.allocate(0);
        }
        buffers.add(buffers.size() < 2 ? ByteBuffer.allocate(pieceBytes) : buffers.remove());
        return buffers.getLast();
    }

    @Override
    public void close() {
        if (!closed) {
            closed = true;
            cursors.forEach(cursor -> partitions.unwatch(cursor.id, cursor));
            onClose.run();
            fail(new RequestException(ERROR_REASON_UNAVAILABLE, "the subscription is closed"));
        }
    }

    private void fail(Exception cause) {
        failure = cause;
        wake();
    }

    private void wake() {
        Promise<Done> reader = waiting;
        waiting = null;
        if (reader != null) {
            reader.succeed(Done.DONE);
        }
    }

    private final class Cursor implements Partitions.Watcher {
        private final PartitionId id;
        private long offset;
        private long commitOffset;
        private long countedOffset;

        Cursor(PartitionId id, long offset) {
            this.id = id;
            this.offset = offset;
        }

        @Override
        public void committed(long latest) {
            commitOffset = Math.max(commitOffset, latest);
            if (commitOffset > offset) {
                ready.add(this);
                wake();
            }
        }

        @Override
        public void failed(Exception cause) {
            fail(cause);
        }
    }
}
