package dev.sq.internal.lake.store;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.function.Consumer;

/** A folder or a bucket, whose objects appear whole and durable or not at all. Thread-safe. */
public interface Store extends Closeable {
    /** An object being written. Closing it before {@link #complete} abandons it. */
    interface Upload extends Closeable {
        void write(ByteBuffer bytes) throws IOException;

        void complete() throws IOException;
    }

    /** Opens stores by their URLs. */
    interface Opener {
        /** Only with {@code create} may it make a folder. */
        Store open(String url, boolean create) throws IOException;
    }

    /** What other engines put before a slash and a key. */
    String url();

    /** Where the objects are, if they are files on this machine. */
    Optional<Path> folder();

    /** How many calls at once are worth making. */
    int concurrency();

    /** The same store for work that erases or frees space, which may go on when its disk is too full for anything else. */
    Store urgent();

    /** An object that exists stays as it is. */
    Upload create(String key) throws IOException;

    OptionalLong size(String key) throws IOException;

    /** Returns a range, shorter if the object ends within it. Throws {@link NoSuchFileException} for no object. */
    ByteBuffer read(String key, long position, int length) throws IOException;

    void list(String prefix, Consumer<String> keys) throws IOException;

    void delete(String key) throws IOException;

    /** Deletes unfinished uploads under {@code prefix}. One that is still running then fails. */
    void abandonUploads(String prefix) throws IOException;

    default void put(String key, byte[] bytes) throws IOException {
        try (Upload upload = create(key)) {
            upload.write(ByteBuffer.wrap(bytes));
            upload.complete();
        }
    }

    default byte[] get(String key) throws IOException {
        int size = Math.toIntExact(size(key).orElseThrow(() -> new NoSuchFileException(key)));
        byte[] bytes = new byte[size];
        read(key, 0, size).get(bytes);
        return bytes;
    }
}
