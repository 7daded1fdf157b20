package dev.sq.internal.io.real;

import static dev.sq.internal.io.real.RealFileSystem.explained;

import dev.sq.internal.io.OpenFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.List;

/** An open file of the operating system. */
final class RealFile implements OpenFile {
    private static final int TRANSFER_BYTES = 256 * 1024;

    /** Lets many small buffers go out in one system call, and keeps the JDK from making a large buffer of its own. */
    private static final ThreadLocal<ByteBuffer> STAGING =
            ThreadLocal.withInitial(() -> ByteBuffer.allocateDirect(TRANSFER_BYTES));

    private final Path path;
    private final FileChannel channel;

    RealFile(Path path, FileChannel channel) {
        this.path = path;
        this.channel = channel;
    }

    @Override
    public void read(long position, ByteBuffer into) throws IOException {
        int first = into.position();
        while (into.hasRemaining()) {
            ByteBuffer part = into.slice(into.position(), Math.min(into.remaining(), 2 * TRANSFER_BYTES));
            int count = explained(path, () -> channel.read(part, position + into.position() - first));
            if (count < 0) {
                return;
            }
            into.position(into.position() + count);
        }
    }

    @Override
    public void write(long position, List<ByteBuffer> buffers) throws IOException {
        ByteBuffer staging = STAGING.get().clear();
        long next = position;
        for (ByteBuffer buffer : buffers) {
            for (int from = buffer.position(); from < buffer.limit(); ) {
                int count = Math.min(buffer.limit() - from, staging.remaining());
                staging.put(buffer.slice(from, count));
                from += count;
                if (!staging.hasRemaining()) {
                    next += drain(staging, next);
                }
            }
        }
        drain(staging, next);
    }

    private int drain(ByteBuffer staging, long position) throws IOException {
        int count = staging.flip().remaining();
        while (staging.hasRemaining()) {
            explained(path, () -> channel.write(staging, position + staging.position()));
        }
        staging.clear();
        return count;
    }

    @Override
    public void sync() throws IOException {
        explained(path, () -> {
            channel.force(false);
            return channel;
        });
    }

    @Override
    public void truncate(long size) throws IOException {
        explained(path, () -> channel.truncate(size));
    }

    @Override
    public long size() throws IOException {
        return explained(path, channel::size);
    }

    @Override
    public void close() throws IOException {
        channel.close();
    }
}
