package dev.sq.internal.storage.tier;

import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.record.Records;
import dev.sq.internal.storage.log.OffsetOutOfRangeException;
import dev.sq.internal.storage.log.PartitionLog;
import dev.sq.internal.storage.log.ReadRange;
import dev.sq.internal.storage.segment.DataLossException;
import dev.sq.internal.storage.segment.Segment;
import dev.sq.internal.storage.tier.ObjectIndex.Frame;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;

/** Reads a partition from wherever its records are. */
public final class TieredLog {
    private final PartitionLog log;
    private final long topicId;
    private final Optional<Bucket> bucket;

    public TieredLog(PartitionLog log, long topicId, Optional<Bucket> bucket) {
        this.log = log;
        this.topicId = topicId;
        this.bucket = bucket;
    }

    public Promise<Records> read(ReadRange range) {
        if (range.offset() < log.view().startOffset()) {
            return Promise.failed(outOfRange(range.offset()));
        }
        if (isCold(range.offset())) {
            return readShipped(range);
        }
        return log.read(range).recover(failure -> {
            // It may have been trimmed meanwhile, or be damaged here and sound there.
            boolean shipped = range.offset() >= log.view().startOffset()
                    && range.offset() < log.view().shippedEndOffset();
            return shipped && bucket.isPresent() ? readShipped(range) : Promise.failed(failure);
        });
    }

    /** Reads from the object store, whether or not there is a local copy. */
    public Promise<Records> readShipped(ReadRange range) {
        long offset = range.offset();
        return locate(offset)
                .then(key -> readFrame(key, offset)
                        .recover(failure -> substitute(key, offset, failure).then(other -> readFrame(other, offset))))
                .map(records -> records.between(offset, range.endOffset()))
                .recover(failure -> {
                    throw offset < log.view().startOffset() ? outOfRange(offset) : failure;
                });
    }

    private Promise<Records> readFrame(ObjectKey key, long offset) throws IOException {
        return indexOf(key).then(index -> {
            int frame = index.frameOf(offset);
            Bucket source = store();
            Block block = Block.of(key, index, frame);
            Promise<Records> records =
                    source.blocks().read(block, index.frames().get(frame));
            readAhead(key, index, block.nextFrame(index));
            records.onResult(_ -> {}, _ -> source.forget(key, topicId));
            return records;
        });
    }

    private Promise<ObjectKey> substitute(ObjectKey key, long offset, Exception failure) throws IOException {
        return offset < log.view().startOffset()
                ? Promise.failed(failure)
                : store().substitute(key, offset, topicId, failure);
    }

    /** Gives the first offset with a timestamp at or after {@code millis}, or nothing if there is none. */
    public Promise<OptionalLong> offsetForTime(long millis) {
        return offsetForTime(log.view().startOffset(), millis);
    }

    private Promise<OptionalLong> offsetForTime(long from, long millis) {
        long localStart = log.view().localStartOffset();
        if (from >= localStart) {
            return log.offsetForTime(from, millis)
                    .then(found -> isCold(from) ? offsetForTime(from, millis) : Promise.of(found));
        }
        if (log.view().shippedEndOffset() < localStart) {
            return Promise.failed(notListedYet());
        }
        return log.findShipped(from, object -> object.maxTimestampMillis() >= millis)
                .then(object -> {
                    if (object.isEmpty() || object.get().baseOffset() >= localStart) {
                        return offsetForTime(localStart, millis);
                    }
                    return searchObject(object.get(), from, millis);
                });
    }

    private Promise<OptionalLong> searchObject(Segment object, long from, long millis) throws IOException {
        ObjectKey key = keyOf(object);
        long first = Math.max(from, object.baseOffset());
        return indexOf(key)
                .recover(failure -> substitute(key, first, failure).then(this::indexOf))
                .then(index -> {
                    List<Frame> frames = index.frames();
                    long end = Math.min(object.endOffset(), index.segment().endOffset());
                    for (Frame frame : frames.subList(index.frameOf(first), index.frameOf(end - 1) + 1)) {
                        if (frame.maxTimestampMillis() >= millis) {
                            return readShipped(ReadRange.of(Math.max(first, frame.firstOffset()), end, 0))
                                    .then(records -> searchFrame(records, millis));
                        }
                    }
                    return offsetForTime(end, millis);
                });
    }

    /** Batches may have to be decompressed, which is no work for the loop. */
    private Promise<OptionalLong> searchFrame(Records records, long millis) throws IOException {
        return store().io()
                .reads()
                .call(() -> records.firstAtOrAfter(millis))
                .then(found -> found.isPresent() ? Promise.of(found) : offsetForTime(records.endOffset(), millis));
    }

    /** Fetches the next block, which may be in the next object. */
    private void readAhead(ObjectKey key, ObjectIndex index, int next) throws IOException {
        if (next < index.frames().size()) {
            store().blocks().prefetch(Block.of(key, index, next));
        } else if (isCold(key.endOffset())) {
            locate(key.endOffset())
                    .then(following -> indexOf(following).map(itsIndex -> {
                        store().blocks().prefetch(Block.of(following, itsIndex, itsIndex.frameOf(key.endOffset())));
                        return Done.DONE;
                    }));
        }
    }

    private Promise<ObjectKey> locate(long offset) {
        return log.findShipped(offset, _ -> true).map(found -> {
            store();
            Segment object = found.orElseThrow(this::notListedYet);
            if (object.baseOffset() > offset) {
                throw new DataLossException("no object holds offsets %d to %d of %s; the log goes on at offset %d"
                        .formatted(offset, object.baseOffset() - 1, log.folder(), object.baseOffset()));
            }
            return keyOf(object);
        });
    }

    private IOException outOfRange(long offset) {
        return new OffsetOutOfRangeException(
                log.folder(), offset, log.view().startOffset(), log.view().endOffset());
    }

    private IOException notListedYet() {
        return new IOException("the objects that hold " + log.folder() + " from offset "
                + log.view().shippedEndOffset() + " have not been found in the object store yet");
    }

    private boolean isCold(long offset) {
        return offset >= log.view().startOffset() && offset < log.view().localStartOffset();
    }

    private Promise<ObjectIndex> indexOf(ObjectKey key) throws IOException {
        return store().index(key, topicId);
    }

    private ObjectKey keyOf(Segment object) throws IOException {
        return store().key(log.folder(), object.baseOffset(), object.endOffset());
    }

    private Bucket store() throws DataLossException {
        return bucket.orElseThrow(
                () -> new DataLossException("offsets before " + log.view().localStartOffset() + " of " + log.folder()
                        + " are in an object store, but this node has none; set SQ_OBJECT_STORE"));
    }
}
