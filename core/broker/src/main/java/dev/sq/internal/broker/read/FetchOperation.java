package dev.sq.internal.broker.read;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_UNAVAILABLE;
import static java.util.Objects.requireNonNull;

import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.EventLoop;
import dev.sq.internal.io.Promise;
import dev.sq.internal.record.Records;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * One fetch. It reads the ready cursors in waves, since it is not known beforehand how much of its share each will use.
 * If that gives too little, it waits and reads again.
 *
 * <p>It waits for memory only while it holds none, so that two fetches cannot wait for each other.
 */
final class FetchOperation {
    /** The least time between two readings that each gave too little. */
    private static final Duration GATHERING_PAUSE = Duration.ofMillis(10);

    private final Reader reader;
    private final NodeContext node;
    private final EventLoop loop;
    private final FetchLimits limits;
    private final ReadMemory memory;
    private final long deadline;
    private final List<PartitionRead> accepted = new ArrayList<>();

    /** Cursors that were taken and gave nothing. They have the first turns of the next fetch. */
    private final List<Cursor> passedOver = new ArrayList<>();

    private long acceptedBytes;
    private long droppedBytes;
    private boolean full;
    private @Nullable Promise<ReadMemory.Lease> awaitedLease;

    FetchOperation(Reader reader, NodeContext node, FetchLimits limits, ReadMemory memory) {
        this.reader = reader;
        this.node = node;
        this.limits = limits;
        this.memory = memory;
        loop = node.io().loop();
        deadline = limits.maxWait().map(wait -> node.now() + wait.toMillis()).orElse(Long.MAX_VALUE);
    }

    Promise<List<Piece>> run() {
        return Promise.repeat(() -> Promise.repeat(this::readWave)
                        .then(_ -> isEnough() ? Promise.of(false) : awaitMore().map(_ -> true)))
                .then(_ -> confirmEnds())
                .map(_ -> finish());
    }

    void stopWaitingForMemory() {
        if (awaitedLease != null) {
            awaitedLease.fail(new RequestException(ERROR_REASON_UNAVAILABLE, "the reader is closed"));
        }
    }

    /** Gives whether another wave may follow. */
    private Promise<Boolean> readWave() {
        Cursor next = reader.peek();
        if (next == null || full) {
            return Promise.of(false);
        }
        List<PartitionRead> wave = startReads(null);
        if (!wave.isEmpty() || !accepted.isEmpty()) {
            return settle(wave);
        }
        reader.dropReadAhead();
        awaitedLease = memory.lease(leaseBytes(next, shareOf(next, limits.maxBytes())));
        return awaitedLease.then(lease -> settle(startReads(lease))).recover(_ -> Promise.of(false));
    }

    /** Starts as many reads as the limits and the memory allow. The first uses {@code granted}, if there is one. */
    private List<PartitionRead> startReads(ReadMemory.@Nullable Lease granted) {
        List<PartitionRead> wave = new ArrayList<>();
        long roomBytes = limits.maxBytes() - acceptedBytes;
        for (Cursor cursor = reader.peek();
                cursor != null && roomBytes > 0 && accepted.size() + wave.size() < limits.maxPieces();
                cursor = reader.peek()) {
            boolean isFirst = accepted.isEmpty() && wave.isEmpty();
            if (!isFirst && cursor.droppedBytes() > cursor.maxBytes()) {
                // Only the first piece of a fetch may be so large.
                reader.take(cursor);
                passedOver.add(cursor);
                continue;
            }
            PartitionRead read =
                    isFirst || isWorthReading(cursor, roomBytes) ? start(cursor, roomBytes, granted) : null;
            if (read == null) {
                break;
            }
            granted = null;
            wave.add(read);
            roomBytes -= read.sizeBytes();
        }
        if (granted != null) {
            granted.close();
        }
        return wave;
    }

    /** A read into the last corner of an answer would probably give a batch that has to be dropped. */
    private boolean isWorthReading(Cursor cursor, long roomBytes) {
        PartitionRead ahead = cursor.ahead();
        if (ahead != null) {
            return ahead.sizeBytes() <= roomBytes;
        }
        return cursor.droppedBytes() <= roomBytes
                && (cursor.wantedBytes(cursor.offset()) <= roomBytes || roomBytes >= limits.maxBytes() / 4);
    }

    /** Returns null if there is no memory for the read. */
    private @Nullable PartitionRead start(Cursor cursor, long roomBytes, ReadMemory.@Nullable Lease granted) {
        PartitionRead ahead = cursor.ahead();
        if (ahead != null && granted == null && ahead.maxBytes() <= Math.min(cursor.maxBytes(), limits.maxBytes())) {
            reader.take(cursor);
            cursor.releaseAhead();
            return ahead;
        }
        cursor.dropAhead();
        int share = shareOf(cursor, roomBytes);
        ReadMemory.Lease lease = granted != null ? granted : memory.tryLease(leaseBytes(cursor, share));
        if (lease == null) {
            return null;
        }
        reader.take(cursor);
        return PartitionRead.start(cursor, cursor.offset(), share, lease, loop);
    }

    private static int shareOf(Cursor cursor, long roomBytes) {
        return (int) Math.min(cursor.wantedBytes(cursor.offset()), roomBytes);
    }

    /** A read gives a whole batch however small its share is, so a small share must not let many run at once. */
    private static long leaseBytes(Cursor cursor, int share) {
        return Math.max(share, cursor.leastReadBytes());
    }

    private Promise<Boolean> settle(List<PartitionRead> wave) {
        if (wave.isEmpty()) {
            full = !accepted.isEmpty();
            return Promise.of(false);
        }
        return Promise.all(wave.stream().map(PartitionRead::done).toList()).map(_ -> {
            for (int i = 0; i < wave.size(); i++) {
                PartitionRead read = wave.get(i);
                if (accepted.isEmpty() && read.isWanted() && read.records() == null && read.sizeBytes() > 0) {
                    startAgainWith(wave.subList(i, wave.size()));
                    break;
                }
                settle(read);
            }
            return true;
        });
    }

    /** The first cursor that has records must get some, however large, so the others' memory goes while it waits. */
    private void startAgainWith(List<PartitionRead> reads) {
        reads.getFirst().cursor().dropped(reads.getFirst().sizeBytes());
        for (PartitionRead read : reads.reversed()) {
            read.discard();
            reader.giveBack(read.cursor(), true);
        }
    }

    private void settle(PartitionRead read) {
        Cursor cursor = read.cursor();
        long bytes = read.sizeBytes();
        boolean fitsAnswer = acceptedBytes + bytes <= limits.maxBytes();
        if (read.isWanted()
                && read.records() != null
                && (accepted.isEmpty() || (fitsAnswer && bytes <= cursor.maxBytes()))) {
            accepted.add(read);
            acceptedBytes += bytes;
            return;
        }
        read.discard();
        passedOver.add(cursor);
        Exception failure = read.failure();
        if (read.isWanted() && failure != null) {
            cursor.fail(failure);
        } else if (read.isWanted() && bytes > 0) {
            cursor.dropped(bytes);
            // A client whose limit for a partition is below its batches must not have them all read for each fetch.
            droppedBytes += bytes;
            full |= !fitsAnswer || read.records() == null || droppedBytes >= limits.maxBytes() / 2;
        }
    }

    private boolean isEnough() {
        return acceptedBytes >= limits.minBytes()
                || (!accepted.isEmpty() && (full || !passedOver.isEmpty()))
                || accepted.stream().anyMatch(FetchOperation::leavesMore)
                || reader.hasFailures()
                || reader.isClosed()
                || (reader.isEmpty() && limits.maxWait().isPresent())
                || node.now() >= deadline;
    }

    private static boolean leavesMore(PartitionRead read) {
        return requireNonNull(read.records()).endOffset() < read.cursor().commitOffset();
    }

    /** What was read is not kept meanwhile. */
    private Promise<Done> awaitMore() {
        boolean hadRecords = !accepted.isEmpty();
        for (PartitionRead read : accepted) {
            read.discard();
            passedOver.add(read.cursor());
        }
        accepted.clear();
        acceptedBytes = 0;
        droppedBytes = 0;
        full = false;
        giveBackPassedOver();
        if (!hadRecords && reader.peek() != null) {
            // No commit will announce what a read should have given and did not.
            return loop.sleep(GATHERING_PAUSE);
        }
        Promise<Done> news = reader.awaitNews();
        if (limits.maxWait().isPresent()) {
            Duration left = Duration.ofMillis(deadline - node.now());
            news.whenDone(loop.schedule(left, () -> news.succeed(Done.DONE))::cancel);
        }
        return hadRecords ? news.then(_ -> loop.sleep(GATHERING_PAUSE)) : news;
    }

    /**
     * An empty answer tells a client that it has read everything, which a leader that has been replaced cannot know. One
     * with records does not wait for a majority, unless the node already has reason to doubt.
     */
    private Promise<Done> confirmEnds() {
        // A node that is alone has no rival, and need not look through its cursors to know that.
        if ((!accepted.isEmpty() && !node.metadata().isInDoubt())
                || node.metadata().current().members().size() == 1
                || reader.cursors().stream().noneMatch(cursor -> cursor.source().needsConfirming())) {
            return Promise.done();
        }
        // If the metadata names another leader, the cursor's watch has failed by the time that this completes.
        return node.metadata().latest().discard().recover(_ -> {
            Set<Cursor> served = new HashSet<>();
            accepted.forEach(read -> served.add(read.cursor()));
            for (Cursor cursor : List.copyOf(reader.cursors())) {
                if (cursor.source().needsConfirming() && !served.contains(cursor)) {
                    cursor.fail(new RequestException(
                            ERROR_REASON_NO_LEADER, node.id() + " may no longer lead " + cursor.id()));
                }
            }
            return Promise.done();
        });
    }

    private List<Piece> finish() {
        giveBackPassedOver();
        List<Piece> pieces = new ArrayList<>(accepted.size());
        for (PartitionRead read : accepted) {
            Cursor cursor = read.cursor();
            reader.giveBack(cursor, false);
            if (read.isWanted()) {
                Records records = requireNonNull(read.records());
                long epoch = cursor.source().epochOf(read.offset());
                pieces.add(new Piece(cursor, records, cursor.commitOffset(), epoch, read.lease()));
            } else {
                read.discard();
            }
        }
        return pieces;
    }

    private void giveBackPassedOver() {
        passedOver.reversed().forEach(cursor -> reader.giveBack(cursor, true));
        passedOver.clear();
    }
}
