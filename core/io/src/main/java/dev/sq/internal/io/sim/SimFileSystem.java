package dev.sq.internal.io.sim;

import dev.sq.internal.io.DiskFullException;
import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.OpenFile;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.ObjLongConsumer;
import java.util.function.Predicate;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/** A disk in memory that loses what was not synced, and can fail a sync, fill up and flip bits. */
public final class SimFileSystem implements FileSystem {
    private static final long UNLIMITED_BYTES = 1L << 40;

    private final RandomGenerator random;
    private final Runnable beforeChange;
    private final Runnable beforeRead;
    private final Set<Path> locks = new HashSet<>();
    private SimFolder root = new SimFolder();
    private long capacityBytes = UNLIMITED_BYTES;
    private Predicate<Path> failingSync = _ -> false;
    private Predicate<Path> alwaysFailingSync = _ -> false;
    private Consumer<Path> onRead = _ -> {};
    private ObjLongConsumer<Path> onSync = (_, _) -> {};
    private long syncs;

    SimFileSystem(RandomGenerator random, Runnable beforeChange, Runnable beforeRead) {
        this.random = random;
        this.beforeChange = beforeChange;
        this.beforeRead = beforeRead;
    }

    /** Fails the next sync of a file or folder that {@code which} accepts. */
    public void failNextSync(Predicate<Path> which) {
        failingSync = which;
    }

    /** Fails all syncs of what {@code which} accepts, until {@link #clearFaults}. */
    public void failEverySync(Predicate<Path> which) {
        alwaysFailingSync = which;
    }

    /** Makes the disk so small that only {@code freeBytes} more fit. */
    public void fillUp(long freeBytes) {
        capacityBytes = root.bytes() + freeBytes;
    }

    public void clearFaults() {
        capacityBytes = UNLIMITED_BYTES;
        failingSync = _ -> false;
        alwaysFailingSync = _ -> false;
    }

    /** Flips one bit of a byte, both on the disk and in the page cache. */
    public void flipBit(Path file, long position) throws IOException {
        file(file).flipBit(Math.toIntExact(position), random.nextInt(Byte.SIZE));
    }

    /** Makes reads of a byte's sector fail until it is written again. */
    public void ruinSector(Path file, long position) throws IOException {
        file(file).ruinSector(Math.toIntExact(position));
    }

    /** Puts this disk into another machine, and leaves an empty one. */
    public void moveInto(SimFileSystem other) {
        other.root = root;
        wipe();
    }

    /** Swaps the disk for an empty one. */
    public void wipe() {
        root = new SimFolder();
    }

    /** Tells {@code listener} of each file that is read from now on. */
    public void onRead(Consumer<Path> listener) {
        onRead = listener;
    }

    /** Tells {@code listener} of each file that is synced from now on, and of its size. */
    public void onSync(ObjLongConsumer<Path> listener) {
        onSync = listener;
    }

    /** How many files have been synced. */
    public long syncs() {
        return syncs;
    }

    void losePower() {
        root.losePower(random);
    }

    void releaseLocks() {
        locks.clear();
    }

    @Override
    public OpenFile open(Path path, Mode mode) throws IOException {
        if (mode == Mode.WRITE && !exists(path)) {
            add(path, new SimFile());
        }
        return new Handle(path, file(path));
    }

    @Override
    public boolean exists(Path path) {
        return find(path) != null;
    }

    @Override
    public void createFolder(Path folder) throws IOException {
        if (!exists(folder)) {
            add(folder, new SimFolder());
        }
    }

    @Override
    public void list(Path folder, Consumer<String> names) {
        if (find(folder) instanceof SimFolder found) {
            List<String> shuffled = new ArrayList<>(found.entries().keySet());
            Collections.shuffle(shuffled, random);
            shuffled.forEach(names);
        }
    }

    @Override
    public void delete(Path path) throws IOException {
        Object entry = find(path);
        if (entry instanceof SimFolder folder && !folder.entries().isEmpty()) {
            throw new DirectoryNotEmptyException(path.toString());
        }
        if (entry != null) {
            beforeChange.run();
            folder(path.getParent()).change(entries -> entries.remove(name(path)));
        }
    }

    @Override
    public void rename(Path from, Path to) throws IOException {
        Object moved = find(from) instanceof SimFolder folder ? folder : file(from);
        beforeChange.run();
        folder(from.getParent()).change(entries -> {
            entries.remove(name(from));
            entries.put(name(to), moved);
        });
    }

    @Override
    public void syncFolder(Path folder) throws IOException {
        beforeChange.run();
        if (takeSyncFault(folder)) {
            throw new IOException(folder + ": Input/output error");
        }
        folder(folder).sync();
    }

    @Override
    public Space space(Path folder) {
        return new Space(
                capacityBytes, capacityBytes == UNLIMITED_BYTES ? capacityBytes : capacityBytes - root.bytes());
    }

    @Override
    public Optional<Closeable> tryLock(Path file) {
        return locks.add(file) ? Optional.of(() -> locks.remove(file)) : Optional.empty();
    }

    private boolean takeSyncFault(Path path) {
        boolean fails = failingSync.test(path);
        if (fails) {
            failingSync = _ -> false;
        }
        return fails || alwaysFailingSync.test(path);
    }

    private void add(Path path, Object entry) throws IOException {
        beforeChange.run();
        folder(path.getParent()).change(entries -> entries.put(name(path), entry));
    }

    private @Nullable Object find(Path path) {
        beforeRead.run();
        Object found = root;
        // Splitting the text is several times quicker than iterating the path, which makes an object for each name.
        String text = path.toString();
        for (int from = 0, to; from < text.length(); from = to + 1) {
            to = text.indexOf('/', from);
            to = to < 0 ? text.length() : to;
            if (to > from) {
                found = found instanceof SimFolder folder ? folder.entries().get(text.substring(from, to)) : null;
            }
        }
        return found;
    }

    private SimFile file(Path path) throws NoSuchFileException {
        if (find(path) instanceof SimFile file) {
            return file;
        }
        throw new NoSuchFileException(path.toString());
    }

    private SimFolder folder(@Nullable Path path) throws NoSuchFileException {
        if (path != null && find(path) instanceof SimFolder folder) {
            return folder;
        }
        throw new NoSuchFileException(String.valueOf(path));
    }

    private static String name(Path path) {
        return String.valueOf(path.getFileName());
    }

    private final class Handle implements OpenFile {
        private final Path path;
        private final SimFile file;

        Handle(Path path, SimFile file) {
            this.path = path;
            this.file = file;
        }

        @Override
        public void read(long position, ByteBuffer into) throws IOException {
            beforeRead.run();
            onRead.accept(path);
            file.read(position, into);
        }

        @Override
        public void write(long position, List<ByteBuffer> buffers) throws IOException {
            long next = position;
            for (ByteBuffer buffer : buffers) {
                beforeChange.run();
                long room = Math.max(0, file.size() + Math.max(0, space(path).freeBytes()) - next);
                int count = (int) Math.min(buffer.remaining(), room);
                if (count > 0) {
                    file.write(Math.toIntExact(next), buffer.slice(buffer.position(), count));
                }
                if (count < buffer.remaining()) {
                    throw new DiskFullException("the disk is full: cannot write " + path);
                }
                next += count;
            }
        }

        @Override
        public void sync() throws IOException {
            beforeChange.run();
            if (takeSyncFault(path)) {
                file.failSync(random);
                throw new IOException(path + ": Input/output error");
            }
            syncs++;
            file.sync();
            onSync.accept(path, file.size());
        }

        @Override
        public void truncate(long size) {
            beforeChange.run();
            file.truncate(Math.toIntExact(size));
        }

        @Override
        public long size() {
            return file.size();
        }

        @Override
        public void close() {}
    }
}
