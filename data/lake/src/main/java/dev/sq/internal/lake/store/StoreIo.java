package dev.sq.internal.lake.store;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.NoSuchFileException;
import java.time.Duration;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import org.apache.iceberg.exceptions.NotFoundException;
import org.apache.iceberg.inmemory.InMemoryInputFile;
import org.apache.iceberg.io.FileIO;
import org.apache.iceberg.io.InputFile;
import org.apache.iceberg.io.OutputFile;
import org.apache.iceberg.relocated.com.google.common.util.concurrent.MoreExecutors;

/**
 * Iceberg's way into one lake's folder. Iceberg's metadata has absolute locations; only their part from the lake's id on
 * counts here, so a lake that was moved still opens. Thread-safe.
 */
public final class StoreIo implements FileIO {

    private static final Duration CACHED_UNUSED = Duration.ofMinutes(1);

    private final Store store;
    private final String lakeId;
    /** Files never change, and each commit and each query reads the same manifests, until a later commit replaces them. */
    private final Cache<String, byte[]> metadata;

    private final ExecutorService threads;

    public StoreIo(Store store, String lakeId, long cachedBytes) {
        this(
                store,
                lakeId,
                Caffeine.newBuilder()
                        .executor(Runnable::run)
                        .expireAfterAccess(CACHED_UNUSED)
                        .maximumWeight(cachedBytes)
                        .<String, byte[]>weigher((_, bytes) -> bytes.length)
                        .build());
    }

    private StoreIo(Store store, String lakeId, Cache<String, byte[]> metadata) {
        this.store = store;
        this.lakeId = lakeId;
        this.metadata = metadata;
        threads = store.concurrency() == 1
                ? MoreExecutors.newDirectExecutorService()
                : Executors.newVirtualThreadPerTaskExecutor();
    }

    /** The same way into {@link Store#urgent}. */
    public StoreIo urgent() {
        return new StoreIo(store.urgent(), lakeId, metadata);
    }

    /** Where Iceberg reads and writes manifests. Its own pool would keep a thread for each processor for ever. */
    public ExecutorService threads() {
        return threads;
    }

    public Store store() {
        return store;
    }

    /** The start of the key of every table's files. */
    public String tables() {
        return lakeId + "/tables/";
    }

    /** The table in whose folder a key lies. */
    public String tableOf(String key) {
        String path = key.substring(tables().length());
        return path.substring(0, Math.max(0, path.indexOf('/')));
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
