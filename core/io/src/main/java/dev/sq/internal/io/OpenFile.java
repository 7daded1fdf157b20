package dev.sq.internal.io;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;

/** An open file, for one job at a time. Partitions keep theirs open between jobs only through {@link KeptFiles}, which is bounded. */
public interface OpenFile extends Closeable {
    /** Fills {@code into}, stopping early only at the end of the file. */
    void read(long position, ByteBuffer into) throws IOException;

    /** Writes the buffers one after another, leaving their positions as they are. */
    void write(long position, List<ByteBuffer> buffers) throws IOException;

    default void write(long position, ByteBuffer buffer) throws IOException {
        write(position, List.of(buffer));
    }

    /** After a failure, what was written since the last sync may be readable and yet never reach the disk. */
    void sync() throws IOException;

    /** Shortens the file if it is longer. */
    void truncate(long size) throws IOException;

    long size() throws IOException;
}
