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
record Block(ObjectKey key, long topicId, List<Frame> frames) {
    static final int FRAMES = 8;

    /** Returns the block that holds the frame with this number. */
    static Block of(ObjectKey key, ObjectIndex index, int frame) {
        int first = frame / FRAMES * FRAMES;
        return new Block(
                key,
                index.topic().id(),
                List.copyOf(index.frames()
                        .subList(first, Math.min(first + FRAMES, index.frames().size()))));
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

    /** Decompresses a frame, and checks both it and each record in it. */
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
            return Records.check(SegmentFormat.V1, ByteBuffer.wrap(plain), frame.firstOffset());
        } catch (IOException | ZstdException e) {
            throw ObjectIndex.damaged(key, String.valueOf(e.getMessage()));
        }
    }
}
