package dev.sq.internal.io;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.OptionalLong;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A bucket of objects that appear whole or not at all. Every call may block, and one that fails may still have had its
 * effect. Keys are paths with {@code /} between their parts.
 */
public interface ObjectStore extends Closeable {
    /** An object being written. Closing it before {@link #complete} abandons it. */
    interface Upload extends Closeable {
        void write(ByteBuffer bytes) throws IOException;

        /** Makes the object appear, unless the key is taken, in which case the object that is there stays. */
        void complete() throws IOException;
    }

    /** The store answered, and refused: the credentials, the bucket or the folder are wrong. */
    final class Refused extends IOException {
        public Refused(String message, @Nullable Throwable cause) {
            super(message, cause);
        }
    }

    Upload create(String key) throws IOException;

    /** Returns nothing if there is no such object. */
    OptionalLong size(String key) throws IOException;

    /** Returns a range, shorter if the object ends within it. Throws {@link NoSuchFileException} for no object. */
    ByteBuffer read(String key, long position, int length) throws IOException;

    /** Gives each key that starts with {@code prefix}, in no fixed order. */
    void list(String prefix, Consumer<String> keys) throws IOException;

    /** Deletes an object, if it exists. */
    void delete(String key) throws IOException;

    /** Frees the space of unfinished uploads under {@code prefix}. One that is still running then fails. */
    void abandonUploads(String prefix) throws IOException;
}
