package dev.sq.internal.storage.log;

import dev.sq.internal.io.Promise;
import dev.sq.internal.record.ProducerStamp;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import java.util.ArrayList;
import java.util.List;

/** Appends of one format that share one write and one sync. Built on the event loop while no job uses the writer. */
final class WriteGroup {
    /** Bounds how long one sync keeps its first append waiting. */
    private static final int MAX_BYTES = 4 * 1024 * 1024;

    private final ProducerTable.Draft producers;
    private final SegmentFormat format;
    private final long roomBytes;
    private final List<Records> records = new ArrayList<>();
    private final List<Promise<Long>> promises = new ArrayList<>();
    private final List<Long> firstOffsets = new ArrayList<>();
    private long nextOffset;
    private long sizeBytes;

    WriteGroup(LogWriter writer, SegmentFormat format, long nextOffset, long wallMillis) {
        this.format = format;
        this.producers = writer.producers().new Draft(wallMillis);
        this.roomBytes = Math.min(MAX_BYTES, writer.roomBytes(format));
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
            addNext(batch.numberFrom(nextOffset), promise);
        } else {
            promises.add(promise);
            firstOffsets.add(firstOffset);
        }
    }

    void add(Records numbered, Promise<Long> promise) throws OutOfSequenceException {
        // All the bytes are written, so it is their offsets that count.
        Records whole = numbered.whole();
        if (whole.firstOffset() != nextOffset) {
            throw new OutOfSequenceException(
                    "got offset " + whole.firstOffset() + " where the log ends at " + nextOffset);
        }
        if (whole.endOffset() != numbered.endOffset()) {
            throw new OutOfSequenceException(
                    "got records that end at offset " + numbered.endOffset() + ", inside a batch");
        }
        addNext(whole, promise);
    }

    private void addNext(Records numbered, Promise<Long> promise) {
        records.add(numbered);
        promises.add(promise);
        firstOffsets.add(nextOffset);
        nextOffset = numbered.endOffset();
        sizeBytes += numbered.sizeBytes();
    }

    boolean takes(SegmentFormat next) {
        return next == format && (records.isEmpty() || sizeBytes < roomBytes);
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
