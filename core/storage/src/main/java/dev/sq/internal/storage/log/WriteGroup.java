package dev.sq.internal.storage.log;

import dev.sq.internal.io.Promise;
import dev.sq.internal.record.ProducerStamp;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.Records;
import java.util.ArrayList;
import java.util.List;

/** Appends that share one write and one sync. Built on the event loop while no job uses the writer. */
final class WriteGroup {
    /** Bounds how long one sync keeps its first append waiting. */
    private static final int MAX_BYTES = 4 * 1024 * 1024;

    private final ProducerTable.Draft producers;
    private final long roomBytes;
    private final List<Records> records = new ArrayList<>();
    private final List<Promise<Long>> promises = new ArrayList<>();
    private final List<Long> firstOffsets = new ArrayList<>();
    private long nextOffset;
    private long sizeBytes;

    WriteGroup(LogWriter writer, long nextOffset, long wallMillis) {
        this.producers = writer.producers().new Draft(wallMillis);
        this.roomBytes = Math.min(MAX_BYTES, writer.roomBytes());
        this.nextOffset = nextOffset;
    }

    /** Gives a new batch its offsets, and a repeated one those it had. */
    void add(RecordBatch batch, Promise<Long> promise) throws OutOfSequenceException {
        ProducerStamp stamp = batch.producer();
        long expected = batch.expectedOffset().orElse(nextOffset);
        if (expected != nextOffset && (stamp == null || producers.isNew(stamp))) {
            throw new OutOfSequenceException("the next offset is " + nextOffset + ", not " + expected);
        }
        long firstOffset = stamp == null ? nextOffset : producers.admit(stamp, batch, nextOffset);
        if (firstOffset == nextOffset) {
            add(batch.numberFrom(nextOffset), promise);
        } else {
            promises.add(promise);
            firstOffsets.add(firstOffset);
        }
    }

    void add(Records numbered, Promise<Long> promise) throws OutOfSequenceException {
        if (numbered.firstOffset() != nextOffset) {
            throw new OutOfSequenceException(
                    "got offset " + numbered.firstOffset() + " where the log ends at " + nextOffset);
        }
        records.add(numbered);
        promises.add(promise);
        firstOffsets.add(nextOffset);
        nextOffset = numbered.endOffset();
        sizeBytes += numbered.sizeBytes();
    }

    boolean isFull() {
        return !records.isEmpty() && sizeBytes >= roomBytes;
    }

    List<Records> records() {
        return records;
    }

    long sizeBytes() {
        return sizeBytes;
    }

    void succeed() {
        for (int i = 0; i < promises.size(); i++) {
            promises.get(i).succeed(firstOffsets.get(i));
        }
    }

    void fail(Exception cause) {
        promises.forEach(promise -> promise.fail(cause));
    }
}
