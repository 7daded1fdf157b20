package dev.sq.internal.storage.commit;

import static java.nio.ByteOrder.LITTLE_ENDIAN;

import dev.sq.internal.storage.segment.ChecksummedFile;
import dev.sq.internal.storage.segment.SegmentSource;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Finds the frames of one run in the commit log's files, past any damage and any remains of earlier frames. It looks for the
 * run's random number, which no producer knows, so a message cannot pass for a frame. Blocking code.
 */
final class FrameReader {
    private static final int WINDOW_BYTES = 256 * 1024;

    /** Hears of the frames in no fixed order. */
    interface Visitor {
        default void frame(Frame frame) {}

        boolean wants(Frame.Entry entry);

        /** {@code bytes} are null if they are damaged, and valid only during the call. */
        void entry(Frame frame, Frame.Entry entry, @Nullable ByteBuffer bytes) throws IOException;
    }

    private final SegmentSource source;
    private final long size;
    private final long run;
    private ByteBuffer window = ByteBuffer.allocate(0);
    private long windowPosition;

    private FrameReader(SegmentSource source, long run) throws IOException {
        this.source = source;
        this.run = run;
        size = source.size();
    }

    static void read(CommitFolder folder, long run, long fromSequence, Visitor visitor) throws IOException {
        for (Path file : folder.logs()) {
            try (SegmentSource source = SegmentSource.open(folder.files(), file, 0)) {
                source.readErrorsAsDamageBefore(Long.MAX_VALUE);
                new FrameReader(source, run).readFrom(fromSequence, visitor);
            }
        }
    }

    private void readFrom(long fromSequence, Visitor visitor) throws IOException {
        for (long position = findRun(0); position >= 0; position = findRun(position)) {
            Frame frame = headAt(position).orElse(null);
            if (frame == null || frame.sequence() < fromSequence) {
                // Later frames may lie where an old head says that its own bytes do.
                position++;
                continue;
            }
            visitor.frame(frame);
            position += Frame.headBytes(frame.entries().size());
            for (Frame.Entry entry : frame.entries()) {
                if (visitor.wants(entry)) {
                    ByteBuffer bytes = bytesAt(position, entry.sizeBytes());
                    boolean isIntact =
                            bytes.remaining() == entry.sizeBytes() && ChecksummedFile.crc(bytes) == entry.crc();
                    visitor.entry(frame, entry, isIntact ? bytes : null);
                }
                position += entry.sizeBytes();
            }
        }
    }

    /** Returns the first position from {@code from} on at which a head could begin, or -1. */
    private long findRun(long from) throws IOException {
        int leastBytes = Frame.headBytes(1);
        for (long position = from; load(position, leastBytes); ) {
            int last = window.limit() - leastBytes;
            for (int at = (int) (position - windowPosition); at <= last; at++) {
                if (window.getLong(at + Frame.RUN_AT) == run) {
                    return windowPosition + at;
                }
            }
            position = windowPosition + last + 1;
        }
        return -1;
    }

    private Optional<Frame> headAt(long position) throws IOException {
        int count = bytesAt(position, Frame.headBytes(1)).order(LITTLE_ENDIAN).getInt(Frame.COUNT_AT);
        return count < 1 || count > Frame.MAX_ENTRIES
                ? Optional.empty()
                : Frame.decode(bytesAt(position, Frame.headBytes(count)), source.path());
    }

    /** Returns no bytes if the file ends too early. */
    private ByteBuffer bytesAt(long position, int count) throws IOException {
        return load(position, count) ? window.slice((int) (position - windowPosition), count) : ByteBuffer.allocate(0);
    }

    private boolean load(long position, int count) throws IOException {
        if (position + count > size) {
            return false;
        }
        if (position < windowPosition || position + count > windowPosition + window.limit()) {
            int wanted = (int) Math.min(Math.max(count, WINDOW_BYTES), size - position);
            if (window.capacity() < wanted) {
                window = ByteBuffer.allocate(wanted).order(LITTLE_ENDIAN);
            }
            source.read(position, window.clear().limit(wanted));
            window.flip();
            windowPosition = position;
        }
        return position + count <= windowPosition + window.limit();
    }
}
