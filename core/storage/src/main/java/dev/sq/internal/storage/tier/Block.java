package dev.sq.internal.storage.tier;

import com.github.luben.zstd.Zstd;
import com.github.luben.zstd.ZstdException;
import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.segment.ChecksummedFile;
import dev.sq.internal.storage.segment.DataLossException;
import dev.sq.internal.storage.tier.ObjectIndex.Frame;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;

/** A few neighbouring frames of an object, which are fetched and cached together. */
record Block(ObjectKey key, long topicId, SegmentFormat format, List<Frame> frames) {
    /** What a block may hold once it is decompressed, unless it is one larger frame. */
    static final int MAX_BYTES = 4 * 1024 * 1024;

    private static final int MAX_FRAMES = 8;

    /** Returns the block that holds the frame with this number. */
    static Block of(ObjectKey key, ObjectIndex index, int frame) {
        List<Frame> all = index.frames();
        int first = frame / MAX_FRAMES * MAX_FRAMES;
        int last = Math.min(first + MAX_FRAMES, all.size());
        int end = first;
        for (long bytes = 0; end < last; end++) {
            bytes += all.get(end).sizeBytes();
            if (bytes > MAX_BYTES && end > first) {
                if (end > frame) {
                    break;
                }
                first = end;
                bytes = all.get(end).sizeBytes();
            }
        }
        return new Block(key, index.topic().id(), index.format(), List.copyOf(all.subList(first, end)));
    }

    /** The number of the first frame after this block. */
    int nextFrame(ObjectIndex index) {
        return index.frameOf(frames.getLast().firstOffset()) + 1;
    }

    long position() {
        return frames.getFirst().position();
    }

    int storedBytes() {
        return Math.toIntExact(frames.getLast().endPosition() - position());
    }

    /** Downloads the block. Blocks. */
    ByteBuffer fetch(ObjectStore store) throws IOException {
        return ObjectIndex.readRange(store, key, position(), storedBytes());
    }

    /** Returns one frame's part of what {@link #fetch} gave. */
    ByteBuffer slice(ByteBuffer fetched, Frame frame) {
        return fetched.slice((int) (frame.position() - position()), frame.storedBytes());
    }

    void check(Frame frame, ByteBuffer stored) throws DataLossException {
        if (ChecksummedFile.crc(stored) != frame.crc()) {
            throw ObjectIndex.damaged(
                    key,
                    "the CRC of the frame at byte " + frame.position() + ", from offset " + frame.firstOffset()
                            + ", does not match");
        }
    }

    /** Decompresses a frame, and checks both it and each unit in it. */
    Records decode(Frame frame, ByteBuffer stored) throws DataLossException {
        check(frame, stored);
        try {
            byte[] plain = new byte[frame.sizeBytes()];
            Zstd.decompressByteArray(
                    plain,
                    0,
                    plain.length,
                    stored.array(),
                    stored.arrayOffset() + stored.position(),
                    stored.remaining());
            return Records.checkFrom(format, ByteBuffer.wrap(plain), frame.firstOffset());
        } catch (IOException | ZstdException e) {
            throw ObjectIndex.damaged(key, String.valueOf(e.getMessage()));
        }
    }
}
