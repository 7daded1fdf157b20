package dev.sq.internal.storage.tier;

import com.github.luben.zstd.ZstdInputStream;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.io.Promise;
import dev.sq.internal.record.BatchCursor;
import dev.sq.internal.record.BatchLayout;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.log.PartitionLog;
import dev.sq.internal.storage.log.ReadRange;
import dev.sq.internal.storage.segment.SegmentHeader;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;

/** Frees the key of a damaged object, but only for a log that can ship all that the object held. */
record DamagedObject(Io io, ObjectStore store, ObjectKey key) {
    private static final int READ_BYTES = 1024 * 1024;

    /**
     * Gives whether the object was deleted. Fails if the log is damaged too, or has other records. What is left of the object
     * may then be all there is.
     */
    Promise<Boolean> deleteIfReplaceableFrom(PartitionLog log) {
        if (key.baseOffset() < log.view().localStartOffset()
                || key.endOffset() > log.view().endOffset()) {
            return Promise.of(false);
        }
        long[] offset = {key.baseOffset()};
        return compareFirstRecord(log)
                .then(_ -> Promise.repeat(() -> log.read(ReadRange.of(offset[0], key.endOffset(), READ_BYTES))
                        .map(records -> {
                            if (records.isEmpty()) {
                                throw new IOException(log.folder() + " ends before offset " + key.endOffset());
                            }
                            offset[0] = records.endOffset();
                            return offset[0] < key.endOffset();
                        })))
                .then(_ -> io.uploads().run(() -> store.delete(key.toString())))
                .map(_ -> true);
    }

    /** Without its index an object does not say whose it is, but a record has its time and its producer. */
    private Promise<Done> compareFirstRecord(PartitionLog log) {
        return io.uploads()
                .call(this::readStart)
                .then(stored -> log.read(ReadRange.of(key.baseOffset(), key.baseOffset() + 1, 1))
                        .map(local -> {
                            if (differs(stored, local.bytes())) {
                                throw new IOException("the object " + key + " is damaged, and has other records than"
                                        + " this node; move it away if they are not needed");
                            }
                            return Done.DONE;
                        }));
    }

    /** Gives the first bytes after the segment's header, as far as they can be decompressed. */
    private ByteBuffer readStart() throws IOException {
        ByteBuffer fetched = store.read(key.toString(), 0, READ_BYTES);
        byte[] head = new byte[fetched.remaining()];
        fetched.get(head);
        byte[] plain = new byte[READ_BYTES];
        int length = 0;
        try (InputStream in = new ZstdInputStream(new ByteArrayInputStream(head))) {
            in.skipNBytes(SegmentHeader.BYTES);
            for (int count = 0; count >= 0 && length < plain.length; length += Math.max(0, count)) {
                count = in.read(plain, length, plain.length - length);
            }
        } catch (IOException damagedFromHere) {
            // What came before the damage still counts.
        }
        return ByteBuffer.wrap(plain, 0, length);
    }

    private static boolean differs(ByteBuffer stored, ByteBuffer localUnit) {
        // The header may be damaged too, and no unit of one format passes the checks of the other.
        for (SegmentFormat format : SegmentFormat.values()) {
            BatchCursor unit = format.batches(stored);
            if (unit.moveTo(0) == BatchCursor.Check.VALID) {
                return !stored.slice(0, unit.size()).equals(localUnit);
            }
        }
        // A batch may be larger than what was read. Its header has its CRC, its time and its producer.
        return stored.limit() >= BatchLayout.HEADER_BYTES
                && SegmentFormat.V2.batches(stored).moveTo(0) == BatchCursor.Check.INCOMPLETE
                && (localUnit.remaining() < BatchLayout.HEADER_BYTES
                        || !identityOf(stored).equals(identityOf(localUnit)));
    }

    private static ByteBuffer identityOf(ByteBuffer batch) {
        return batch.slice(batch.position() + BatchLayout.CRC_AT, BatchLayout.HEADER_BYTES - BatchLayout.CRC_AT);
    }
}
