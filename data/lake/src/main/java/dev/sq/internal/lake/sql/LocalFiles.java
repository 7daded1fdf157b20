package dev.sq.internal.lake.sql;

import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.lake.store.DiskRoom;
import dev.sq.internal.lake.store.StoreIo;
import dev.sq.internal.query.Tables;
import dev.sq.workers.Workers;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.locks.ReentrantLock;
import java.util.stream.Stream;
import org.apache.iceberg.DataFile;

/** Data files as DuckDB needs them: on this machine. Those of a bucket are copied to a cache of bounded size. Thread-safe. */
public final class LocalFiles {
    private static final System.Logger LOG = System.getLogger(LocalFiles.class.getName());
    private static final int DOWNLOADS_PER_QUERY = 8;
    private static final int PIECE_BYTES = 64 * 1024;

    private record Opened(List<Path> paths, Runnable release) implements Tables.Files {
        @Override
        public void close() {
            release.run();
        }
    }

    private final Path folder;
    private final long maxBytes;
    private final DiskRoom disk;
    /** By location, the least recently used first. */
    private final Map<String, Copy> copies = new LinkedHashMap<>(16, 0.75f, true);

    private long bytes;

    /** What an earlier process has left in the folder is deleted. */
    public LocalFiles(Path folder, long maxBytes, DiskRoom disk) throws IOException {
        this.disk = disk;
        this.folder = folder;
        this.maxBytes = maxBytes;
        if (Files.isDirectory(folder)) {
            try (Stream<Path> left = Files.list(folder)) {
                left.forEach(LocalFiles::delete);
            }
        }
    }

    Tables.Files open(StoreIo io, List<DataFile> files) throws IOException {
        Optional<Path> root = io.store().folder();
        if (root.isPresent()) {
            return new Opened(
                    files.stream()
                            .map(file -> root.get().resolve(io.keyOf(file.location())))
                            .toList(),
                    () -> {});
        }
        List<Copy> used = reserve(files);
        boolean isComplete = false;
        try (Workers downloads = Workers.withLimit(DOWNLOADS_PER_QUERY)) {
            requireRoomFor(used);
            Files.createDirectories(folder);
            for (Copy copy : used) {
                downloads.add(_ -> copy.fill(io, disk));
            }
            downloads.await();
            isComplete = true;
            return new Opened(used.stream().map(copy -> copy.path).toList(), () -> release(used));
        } catch (ExecutionException failed) {
            throw failed.getCause() instanceof IOException cause ? cause : new IOException(failed.getCause());
        } catch (InterruptedException stopped) {
            Thread.currentThread().interrupt();
            throw new IOException("interrupted while copying files", stopped);
        } finally {
            if (!isComplete) {
                release(used);
            }
        }
    }

    /** Deletes every copy: at once, or when the last query that reads it ends. */
    public synchronized void clear() {
        copies.values().forEach(this::retire);
        copies.clear();
    }

    private synchronized List<Copy> reserve(List<DataFile> files) {
        List<Copy> used = new ArrayList<>();
        for (DataFile file : files) {
            Copy copy = copies.computeIfAbsent(file.location(), _ -> {
                bytes += file.fileSizeInBytes();
                return new Copy(file, folder.resolve(UUID.randomUUID() + ".parquet"));
            });
            copy.readers++;
            used.add(copy);
        }
        if (!shrinkTo(maxBytes)) {
            release(used);
            shrinkTo(maxBytes);
            throw LakeException.unavailable("the files that queries need do not fit SQ_LAKE_CACHE_BYTES (" + maxBytes
                    + "); ask for a shorter range of _published, raise it, or use Trino");
        }
        return used;
    }

    /** Gives the disk back the copies that no query is reading before it refuses. */
    private void requireRoomFor(List<Copy> used) throws IOException {
        long missing = used.stream()
                .filter(copy -> !copy.isFilled)
                .mapToLong(copy -> copy.file.fileSizeInBytes())
                .sum();
        try {
            if (missing > 0) {
                disk.require(missing);
            }
        } catch (IOException full) {
            shrinkTo(0);
            disk.require(missing);
        }
    }

    private synchronized boolean shrinkTo(long wantedBytes) {
        for (Iterator<Copy> oldest = copies.values().iterator(); bytes > wantedBytes && oldest.hasNext(); ) {
            Copy copy = oldest.next();
            if (copy.readers == 0) {
                oldest.remove();
                retire(copy);
            }
        }
        return bytes <= wantedBytes;
    }

    private synchronized void release(List<Copy> used) {
        for (Copy copy : used) {
            if (--copy.readers == 0 && copy.isRetired) {
                retire(copy);
            }
        }
    }

    private void retire(Copy copy) {
        copy.isRetired = true;
        if (copy.readers == 0) {
            bytes -= copy.file.fileSizeInBytes();
            delete(copy.path);
        }
    }

    private static void delete(Path file) {
        try {
            Files.deleteIfExists(file);
        } catch (IOException failure) {
            LOG.log(System.Logger.Level.WARNING, "cannot delete the cached file " + file + ": " + failure);
        }
    }

    private static final class Copy {
        final DataFile file;
        final Path path;
        int readers;
        boolean isRetired;
        private final ReentrantLock filling = new ReentrantLock();
        private volatile boolean isFilled;

        Copy(DataFile file, Path path) {
            this.file = file;
            this.path = path;
        }

        void fill(StoreIo io, DiskRoom disk) throws IOException {
            filling.lock();
            try {
                if (!isFilled) {
                    download(io, disk);
                    isFilled = true;
                }
            } finally {
                if (!isFilled) {
                    delete(path);
                }
                filling.unlock();
            }
        }

        /** Others write to the disk meanwhile, so it asks again for each piece. */
        private void download(StoreIo io, DiskRoom disk) throws IOException {
            try (InputStream in = io.newInputFile(file.location(), file.fileSizeInBytes())
                            .newStream();
                    OutputStream out = Files.newOutputStream(path)) {
                byte[] piece = new byte[PIECE_BYTES];
                for (int count = in.read(piece); count >= 0; count = in.read(piece)) {
                    disk.require(count);
                    out.write(piece, 0, count);
                }
            }
        }
    }
}
