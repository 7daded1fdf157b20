package dev.sq.internal.storage.tier;

import static java.nio.ByteOrder.LITTLE_ENDIAN;

import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.log.Retention;
import dev.sq.internal.storage.segment.ChecksummedFile;
import dev.sq.internal.storage.segment.DataLossException;
import dev.sq.internal.storage.segment.Segment;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.NoSuchFileException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;

/**
 * The end of an object. The object is a row of zstd frames, the first with the segment header and each other with whole
 * records, and then this index in a skippable frame, which {@code zstd -d} passes over:
 *
 * <pre>
 * u32 0x184D2A51, u32 length of the rest
 * envelope SQOI, in version 1 for segment format 1 and otherwise in version 2:
 *   format     u16, only in version 2
 *   topic      u64 id, u32 partitions, u32 replication factor, u64 retention ms, u64 retention bytes
 *   segment    u64 base offset, u64 end offset, u64 size, u64 highest timestamp, u64 closing time
 *   frames     u32 count, then for each frame of records: u64 first offset, u64 position,
 *              u32 stored size, u32 size, u32 CRC32 of the stored bytes, u64 highest timestamp
 *   producers  their state at the end offset, as in a .producers file
 * u32 length of the envelope
 * </pre>
 */
record ObjectIndex(SegmentFormat format, TopicLabel topic, Segment segment, List<Frame> frames, ByteBuffer producers) {
    private static final int SKIPPABLE_MAGIC = 0x184D2A51;
    private static final ChecksummedFile ENVELOPE = new ChecksummedFile("SQOI", 2);
    private static final ChecksummedFile FIRST_ENVELOPE = new ChecksummedFile("SQOI", 1);
    private static final int FIXED_BYTES = 76;
    private static final int FRAME_BYTES = 36;
    private static final int FIRST_GUESS_BYTES = 16 * 1024;
    private static final int MAX_BYTES = 16 * 1024 * 1024;

    /** One zstd frame of records. An object's first offset may lie inside its first batch, where the log began. */
    record Frame(long firstOffset, long position, int storedBytes, int sizeBytes, int crc, long maxTimestampMillis) {
        long endPosition() {
            return position + storedBytes;
        }
    }

    static ObjectIndex read(ObjectStore store, ObjectKey key) throws IOException {
        long size = store.size(key.toString()).orElseThrow(() -> missing(key));
        ByteBuffer tail = readTail(store, key, size, FIRST_GUESS_BYTES);
        int length = tail.limit() < Integer.BYTES ? -1 : tail.getInt(tail.limit() - Integer.BYTES);
        if (length < 0 || length > Math.min(MAX_BYTES, size - Integer.BYTES)) {
            throw damaged(key, "it does not end in an index");
        }
        if (length + Integer.BYTES > tail.limit()) {
            tail = readTail(store, key, size, length + Integer.BYTES);
        }
        ByteBuffer wrapped = tail.slice(tail.limit() - Integer.BYTES - length, length);
        ByteBuffer body =
                ENVELOPE.unwrap(wrapped, key).orElseThrow(() -> damaged(key, "the CRC of its index does not match"));
        ObjectIndex index = decode(
                ChecksummedFile.versionOf(wrapped) == 1 ? SegmentFormat.V1 : SegmentFormat.of(body.getChar()), body);
        if (index.segment.baseOffset() != key.baseOffset() || index.segment.endOffset() != key.endOffset()) {
            throw damaged(key, "it holds other offsets than its name says");
        }
        return index;
    }

    static DataLossException missing(ObjectKey key) {
        DataLossException missing = new DataLossException("the object " + key + " is missing from the object store");
        missing.initCause(new NoSuchFileException(key.toString()));
        return missing;
    }

    /** Whether a failure to read an object means that there is none, rather than that it is damaged. */
    static boolean isMissing(DataLossException failure) {
        return failure.getCause() instanceof NoSuchFileException;
    }

    static DataLossException damaged(ObjectKey key, String problem) {
        return new DataLossException("the object " + key + " is damaged: " + problem);
    }

    /** Reads exactly {@code length} bytes of an object. */
    static ByteBuffer readRange(ObjectStore store, ObjectKey key, long position, int length) throws IOException {
        try {
            ByteBuffer bytes = length == 0 ? ByteBuffer.allocate(0) : store.read(key.toString(), position, length);
            if (bytes.remaining() != length) {
                throw damaged(key, "it ends too early");
            }
            return bytes.slice().order(LITTLE_ENDIAN);
        } catch (NoSuchFileException e) {
            throw missing(key);
        }
    }

    /** Returns the number of the frame that holds {@code offset}. */
    int frameOf(long offset) {
        int found = Collections.binarySearch(
                frames, new Frame(offset, 0, 0, 0, 0, 0), Comparator.comparingLong(Frame::firstOffset));
        return found >= 0 ? found : -found - 2;
    }

    ByteBuffer encode() {
        // Nodes that know only format 1 must be able to read its objects.
        boolean isFirst = format == SegmentFormat.V1;
        int bytes = (isFirst ? 0 : Short.BYTES) + FIXED_BYTES + frames.size() * FRAME_BYTES + producers.remaining();
        ByteBuffer wrapped = (isFirst ? FIRST_ENVELOPE : ENVELOPE).wrap(bytes, out -> {
            if (!isFirst) {
                out.putShort((short) format.version());
            }
            out.putLong(topic.id()).putInt(topic.partitions()).putInt(topic.replicationFactor());
            out.putLong(topic.retention().maxAgeMillis())
                    .putLong(topic.retention().maxBytes());
            out.putLong(segment.baseOffset()).putLong(segment.endOffset()).putLong(segment.sizeBytes());
            out.putLong(segment.maxTimestampMillis())
                    .putLong(segment.closedMillis())
                    .putInt(frames.size());
            for (Frame frame : frames) {
                out.putLong(frame.firstOffset()).putLong(frame.position()).putInt(frame.storedBytes());
                out.putInt(frame.sizeBytes()).putInt(frame.crc()).putLong(frame.maxTimestampMillis());
            }
            out.put(producers.duplicate());
        });
        int length = wrapped.remaining();
        return ByteBuffer.allocate(length + 3 * Integer.BYTES)
                .order(LITTLE_ENDIAN)
                .putInt(SKIPPABLE_MAGIC)
                .putInt(length + Integer.BYTES)
                .put(wrapped)
                .putInt(length)
                .flip();
    }

    private static ObjectIndex decode(SegmentFormat format, ByteBuffer in) {
        TopicLabel topic = new TopicLabel(
                in.getLong(), in.getInt(), in.getInt(), new Retention(in.getLong(), in.getLong()), format);
        Segment segment = new Segment(in.getLong(), in.getLong(), in.getLong(), 0, in.getLong(), in.getLong());
        List<Frame> frames = new ArrayList<>();
        for (int left = in.getInt(); left > 0; left--) {
            frames.add(new Frame(in.getLong(), in.getLong(), in.getInt(), in.getInt(), in.getInt(), in.getLong()));
        }
        return new ObjectIndex(format, topic, segment, frames, in.slice());
    }

    private static ByteBuffer readTail(ObjectStore store, ObjectKey key, long size, int wanted) throws IOException {
        int length = (int) Math.min(size, wanted);
        return readRange(store, key, size - length, length);
    }
}
