package dev.sq.internal.lake.table;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import org.apache.iceberg.Metrics;
import org.apache.iceberg.StructLike;
import org.apache.iceberg.io.FileAppender;

/** A data file that encodes rows on another thread while its caller makes the next ones. Each is half of ingest's work. */
final class EncodingFile implements AutoCloseable {
    private static final long HANDED_OVER_BYTES = 1024 * 1024;
    private static final Executor ENCODERS = Executors.newCachedThreadPool(
            Thread.ofPlatform().daemon().name("sq-lake-encode").factory());

    private final FileAppender<StructLike> file;
    private CompletableFuture<Long> encoding = CompletableFuture.completedFuture(0L);
    private List<StructLike> gathered = new ArrayList<>();
    private long gatheredBytes;
    private long length;

    EncodingFile(FileAppender<StructLike> file) {
        this.file = file;
    }

    /** The row must not change afterwards. A failure to write it is thrown by a later call. */
    void add(StructLike row, long weight) {
        gathered.add(row);
        gatheredBytes += weight;
        if (gatheredBytes >= HANDED_OVER_BYTES) {
            length = awaitEncoded();
            List<StructLike> rows = gathered;
            encoding = CompletableFuture.supplyAsync(
                    () -> {
                        file.addAll(rows);
                        return file.length();
                    },
                    ENCODERS);
            gathered = new ArrayList<>();
            gatheredBytes = 0;
        }
    }

    /** Until it is closed, this leaves the latest rows out. */
    long length() {
        return length;
    }

    /** Known once it is closed. */
    Metrics metrics() {
        return file.metrics();
    }

    @Override
    public void close() {
        try (file) {
            awaitEncoded();
            file.addAll(gathered);
        } catch (IOException failure) {
            throw new UncheckedIOException(failure);
        }
        length = file.length();
    }

    private long awaitEncoded() {
        try {
            return encoding.join();
        } catch (CompletionException failed) {
            throw failed.getCause() instanceof RuntimeException cause ? cause : failed;
        }
    }
}
