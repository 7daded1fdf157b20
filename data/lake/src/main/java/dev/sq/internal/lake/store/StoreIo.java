package dev.sq.internal.lake.store;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.NoSuchFileException;
import java.time.Duration;
import org.apache.iceberg.exceptions.NotFoundException;
import org.apache.iceberg.inmemory.InMemoryInputFile;
import org.apache.iceberg.io.FileIO;
import org.apache.iceberg.io.InputFile;
import org.apache.iceberg.io.OutputFile;

/**
 * Iceberg's way into one lake's folder. Iceberg's metadata has absolute locations; only their part from the lake's id on
 * counts here, so a lake that was moved still opens. Thread-safe.
 */
public final class StoreIo implements FileIO {
    private static final long CACHED_BYTES = 16 * 1024 * 1024;
    private static final Duration CACHED_UNUSED = Duration.ofMinutes(1);

    private final Store store;
    private final String lakeId;
    /** Files never change, and each commit and each query reads the same manifests, until a later commit replaces them. */
    private final Cache<String, byte[]> metadata = Caffeine.newBuilder()
            .executor(Runnable::run)
            .expireAfterAccess(CACHED_UNUSED)
            .maximumWeight(CACHED_BYTES)
            .<String, byte[]>weigher((_, bytes) -> bytes.length)
            .build();

    public StoreIo(Store store, String lakeId) {
        this.store = store;
        this.lakeId = lakeId;
    }

    public Store store() {
        return store;
    }

    /** The start of the key of every table's files. */
    public String tables() {
        return lakeId + "/tables/";
    }

    public String locationOf(String table) {
        return store.url() + "/" + tables() + table;
    }

    public String keyOf(String location) {
        int start = location.lastIndexOf("/" + tables());
        if (start < 0) {
            throw new IllegalArgumentException(location + " is not in the lake " + lakeId);
        }
        return location.substring(start + 1);
    }

    @Override
    public InputFile newInputFile(String location, long length) {
        return location.endsWith(".parquet")
                ? new StoreInput(store, keyOf(location), location, length)
                : newInputFile(location);
    }

    /** Reads the whole file, so data files are opened with their lengths. */
    @Override
    public InputFile newInputFile(String location) {
        String key = keyOf(location);
        byte[] bytes = metadata.getIfPresent(key);
        if (bytes == null) {
            try {
                bytes = store.get(key);
            } catch (IOException failure) {
                throw unchecked(failure);
            }
            metadata.put(key, bytes);
        }
        return new InMemoryInputFile(location, bytes);
    }

    @Override
    public OutputFile newOutputFile(String location) {
        return new StoreOutput(this, location);
    }

    @Override
    public void deleteFile(String location) {
        try {
            store.delete(keyOf(location));
        } catch (IOException failure) {
            throw unchecked(failure);
        }
    }

    static RuntimeException unchecked(IOException failure) {
        return failure instanceof NoSuchFileException
                ? new NotFoundException(failure, "the lake has no file %s", String.valueOf(failure.getMessage()))
                : new UncheckedIOException(String.valueOf(failure.getMessage()), failure);
    }
}
