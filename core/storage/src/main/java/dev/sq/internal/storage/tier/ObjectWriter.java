package dev.sq.internal.storage.tier;

import static java.util.Objects.requireNonNull;

import com.github.luben.zstd.Zstd;
import com.github.luben.zstd.ZstdCompressCtx;
import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.record.BatchCursor;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.segment.ChecksummedFile;
import dev.sq.internal.storage.segment.PartitionFolder;
import dev.sq.internal.storage.segment.Segment;
import dev.sq.internal.storage.segment.SegmentHeader;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Compresses records into an object, a frame at a time. Only one job at a time may use it. */
final class ObjectWriter implements Closeable {
    /** The fastest regular level, since shipping takes its processor time from publishing. */
    private static final int ZSTD_LEVEL = 1;

    private final ZstdCompressCtx zstd = new ZstdCompressCtx().setLevel(ZSTD_LEVEL);
    private final ObjectStore.Upload upload;
    private final List<ObjectIndex.Frame> frames = new ArrayList<>();
    private final PartitionFolder folder;
    private @Nullable SegmentFormat format;
    private byte[] compressed = new byte[0];
    private long storedBytes;

    ObjectWriter(ObjectStore store, ObjectKey key, PartitionFolder folder) throws IOException {
        this.folder = folder;
        upload = store.create(key.toString());
    }

    /** Adds a frame, whose batches are left as they are if most of them are compressed already. */
    void add(Records records) throws IOException {
        if (format == null) {
            format = records.format();
            writeFrame(folder.header(format).encode(), false);
        } else if (format != records.format()) {
            throw new IOException(folder + " changes its format at offset " + records.firstOffset()
                    + ", and an object holds only one");
        }
        long maxTimestamp = Long.MIN_VALUE;
        long plainBytes = 0;
        for (BatchCursor unit = records.batches(); unit.next(); ) {
            maxTimestamp = Math.max(maxTimestamp, unit.maxTimestampMillis());
            plainBytes += unit.isCompressed() ? 0 : unit.size();
        }
        long position = storedBytes;
        ByteBuffer frame = writeFrame(records.bytes(), plainBytes <= records.sizeBytes() / 4);
        frames.add(new ObjectIndex.Frame(
                records.firstOffset(),
                position,
                frame.remaining(),
                records.sizeBytes(),
                ChecksummedFile.crc(frame),
                maxTimestamp));
    }

    /** Adds the index and makes the object appear. */
    ObjectIndex complete(TopicLabel topic, Segment local, ByteBuffer producers) throws IOException {
        Segment segment = new Segment(
                frames.getFirst().firstOffset(),
                local.endOffset(),
                SegmentHeader.BYTES
                        + frames.stream()
                                .mapToLong(ObjectIndex.Frame::sizeBytes)
                                .sum(),
                0,
                frames.stream()
                        .mapToLong(ObjectIndex.Frame::maxTimestampMillis)
                        .max()
                        .orElseThrow(),
                local.closedMillis());
        ObjectIndex index = new ObjectIndex(requireNonNull(format), topic, segment, List.copyOf(frames), producers);
        upload.write(index.encode());
        upload.complete();
        return index;
    }

    @Override
    public void close() throws IOException {
        zstd.close();
        upload.close();
    }

    private ByteBuffer writeFrame(ByteBuffer plain, boolean isRaw) throws IOException {
        int bound = isRaw ? RawFrame.sizeFor(plain.remaining()) : (int) Zstd.compressBound(plain.remaining());
        if (compressed.length < bound) {
            compressed = new byte[bound];
        }
        int size = isRaw
                ? RawFrame.write(plain, compressed)
                : zstd.compressByteArray(
                        compressed, 0, bound, plain.array(), plain.arrayOffset() + plain.position(), plain.remaining());
        ByteBuffer frame = ByteBuffer.wrap(compressed, 0, size);
        upload.write(frame);
        storedBytes += size;
        return frame;
    }
}
