package dev.sq.internal.lake.sql;

import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.lake.store.StoreIo;
import dev.sq.internal.query.Tables;
import dev.sq.workers.Workers;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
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

    private record Opened(List<Path> paths, Runnable release) implements Tables.Files {
        @Override
        public void close() {
            release.run();
        }
    }

    private final Path folder;
    private final long maxBytes;
    /** By location, the least recently used first. */
    private final Map<String, Copy> copies = new LinkedHashMap<>(16, 0.75f, true);

    private long bytes;

    /** What an earlier process has left in the folder is deleted. */
    public LocalFiles(Path folder, long maxBytes) throws IOException {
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
            Files.createDirectories(folder);
            for (Copy copy : used) {
                downloads.add(_ -> copy.fill(io));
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
        if (!makeRoom()) {
            release(used);
            makeRoom();
            throw LakeException.unavailable("the files that queries need do not fit SQ_LAKE_CACHE_BYTES (" + maxBytes
                    + "); ask for a shorter range of _published, raise it, or use Trino");
        }
        return used;
    }

    private boolean makeRoom() {
        for (Iterator<Copy> oldest = copies.values().iterator(); bytes > maxBytes && oldest.hasNext(); ) {
            Copy copy = oldest.next();
            if (copy.readers == 0) {
                oldest.remove();
                retire(copy);
            }
        }
        return bytes <= maxBytes;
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
        private boolean isFilled;

        Copy(DataFile file, Path path) {
            this.file = file;
            this.path = path;
        }

        void fill(StoreIo io) throws IOException {
            filling.lock();
            try (InputStream in =
                    io.newInputFile(file.location(), file.fileSizeInBytes()).newStream()) {
                if (!isFilled) {
                    Files.copy(in, path, StandardCopyOption.REPLACE_EXISTING);
                    isFilled = true;
                }
            } finally {
                filling.unlock();
            }
        }
    }
}
