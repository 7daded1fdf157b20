package dev.sq.internal.storage.segment;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.OpenFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Predicate;

/**
 * The closed segments of one tier, in a file, so that memory does not grow with their number. One job at a time may
 * change it while others search it. It can always be rebuilt from the segments themselves.
 *
 * <p>The file is a row of 64-byte envelopes {@code SQCT} in offset order, each with the six u64 fields of a
 * {@link Segment} and six zero bytes.
 */
public final class SegmentCatalog {
    private static final ChecksummedFile ENVELOPE = new ChecksummedFile("SQCT", 1);
    private static final int ENTRY_BYTES = 64;
    private static final int COPY_BYTES = 1024 * ENTRY_BYTES;
    private static final int LEAST_WORTH_DROPPING = 64;

    /** The catalog does not agree with itself, and must be rebuilt. */
    public static final class Damaged extends IOException {
        private final transient Path file;

        public Damaged(Path file) {
            super(file + " is damaged and is being rebuilt");
            this.file = file;
        }

        public Path file() {
            return file;
        }
    }

    private final FileSystem files;
    private final Path path;
    private final AtomicLong count = new AtomicLong();
    private Optional<Segment> last = Optional.empty();

    private SegmentCatalog(FileSystem files, Path path) {
        this.files = files;
        this.path = path;
    }

    /** Reads only the end of the file, and ignores a torn last entry. */
    public static SegmentCatalog open(FileSystem files, Path path) throws IOException {
        SegmentCatalog catalog = new SegmentCatalog(files, path);
        catalog.reload();
        return catalog;
    }

    public Optional<Segment> last() {
        return last;
    }

    /** Adds a segment durably. Its {@code bytesBefore} is worked out here. */
    public void append(Segment segment) throws IOException {
        Segment entry = new Segment(
                segment.baseOffset(),
                segment.endOffset(),
                segment.sizeBytes(),
                last.map(Segment::bytesThrough).orElse(0L),
                segment.maxTimestampMillis(),
                segment.closedMillis());
        try (OpenFile file = files.open(path, FileSystem.Mode.WRITE)) {
            file.truncate(count.get() * ENTRY_BYTES);
            file.write(count.get() * ENTRY_BYTES, encode(entry));
            file.sync();
        }
        if (count.get() == 0) {
            files.syncFolder(requireNonNull(path.getParent()));
        }
        count.incrementAndGet();
        last = Optional.of(entry);
    }

    /** Durably drops the segments that end after {@code offset}. */
    public void truncateAfter(long offset) throws IOException {
        if (files.exists(path)) {
            try (OpenFile file = files.open(path, FileSystem.Mode.WRITE)) {
                file.truncate(offset < 0 ? 0 : firstIndexEndingAfter(file, offset) * ENTRY_BYTES);
                file.sync();
            }
        }
        reload();
    }

    public void clear() throws IOException {
        truncateAfter(-1);
    }

    /** Frees the space of the entries before {@code offset}, once they are most of the file. */
    public void compactBefore(long offset) throws IOException {
        if (count.get() <= LEAST_WORTH_DROPPING) {
            return;
        }
        Path draft = path.resolveSibling(path.getFileName() + ".tmp");
        long dropped;
        try (OpenFile from = files.open(path, FileSystem.Mode.READ)) {
            dropped = Math.min(firstIndexEndingAfter(from, offset), count.get() - 1);
            if (dropped < LEAST_WORTH_DROPPING || dropped < count.get() / 2) {
                return;
            }
            try (OpenFile to = files.open(draft, FileSystem.Mode.WRITE)) {
                to.truncate(0);
                long keptBytes = (count.get() - dropped) * ENTRY_BYTES;
                for (long copied = 0; copied < keptBytes; copied += COPY_BYTES) {
                    ByteBuffer part = ByteBuffer.allocate((int) Math.min(COPY_BYTES, keptBytes - copied));
                    from.read(dropped * ENTRY_BYTES + copied, part);
                    to.write(copied, part.flip());
                }
                to.sync();
            }
        }
        files.rename(draft, path);
        count.addAndGet(-dropped);
        files.syncFolder(requireNonNull(path.getParent()));
    }

    /** Returns the segment that holds {@code offset}, or else the first one after it. */
    public Optional<Segment> firstEndingAfter(long offset) throws IOException {
        return find(offset, _ -> true);
    }

    /** Returns the first segment that ends after {@code offset} and that {@code wanted} accepts. */
    public Optional<Segment> find(long offset, Predicate<Segment> wanted) throws IOException {
        try (OpenFile file = files.open(path, FileSystem.Mode.READ)) {
            for (long index = firstIndexEndingAfter(file, offset); ; index++) {
                Optional<Segment> segment = entry(file, index);
                if (segment.isEmpty() || wanted.test(segment.get())) {
                    return segment;
                }
            }
        } catch (NoSuchFileException missing) {
            if (count.get() > 0) {
                throw new Damaged(path);
            }
            return Optional.empty();
        }
    }

    private void reload() throws IOException {
        long valid = 0;
        Optional<Segment> found = Optional.empty();
        if (files.exists(path)) {
            try (OpenFile file = files.open(path, FileSystem.Mode.READ)) {
                for (long index = file.size() / ENTRY_BYTES - 1; index >= 0 && found.isEmpty(); index--) {
                    found = decode(file, index);
                    valid = found.isPresent() ? index + 1 : 0;
                }
            }
        }
        count.set(valid);
        last = found;
    }

    private long firstIndexEndingAfter(OpenFile file, long offset) throws IOException {
        long low = 0;
        for (long high = file.size() / ENTRY_BYTES; low < high; ) {
            long middle = (low + high) >>> 1;
            if (entry(file, middle).map(Segment::endOffset).orElse(Long.MAX_VALUE) > offset) {
                high = middle;
            } else {
                low = middle + 1;
            }
        }
        return low;
    }

    /** Returns nothing beyond the end, where an entry may be torn or being written. */
    private Optional<Segment> entry(OpenFile file, long index) throws IOException {
        boolean shouldExist = index < count.get();
        Optional<Segment> segment = decode(file, index);
        if (segment.isEmpty() && shouldExist) {
            throw new Damaged(path);
        }
        return segment;
    }

    private Optional<Segment> decode(OpenFile file, long index) throws IOException {
        ByteBuffer bytes = ByteBuffer.allocate(ENTRY_BYTES);
        file.read(index * ENTRY_BYTES, bytes);
        return ENVELOPE.unwrap(bytes.flip(), path)
                .map(in -> new Segment(
                        in.getLong(), in.getLong(), in.getLong(), in.getLong(), in.getLong(), in.getLong()));
    }

    private static ByteBuffer encode(Segment segment) {
        return ENVELOPE.wrap(
                ENTRY_BYTES - ChecksummedFile.OVERHEAD_BYTES,
                out -> out.putLong(segment.baseOffset())
                        .putLong(segment.endOffset())
                        .putLong(segment.sizeBytes())
                        .putLong(segment.bytesBefore())
                        .putLong(segment.maxTimestampMillis())
                        .putLong(segment.closedMillis()));
    }
}
