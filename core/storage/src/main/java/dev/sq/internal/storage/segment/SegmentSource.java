package dev.sq.internal.storage.segment;

import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.OpenFile;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** A segment file opened for reading. */
public final class SegmentSource implements Closeable {
    private final Path path;
    private final long baseOffset;
    private final @Nullable OpenFile file;

    private SegmentSource(Path path, long baseOffset, @Nullable OpenFile file) {
        this.path = path;
        this.baseOffset = baseOffset;
        this.file = file;
    }

    public static SegmentSource open(FileSystem files, Path path, long baseOffset) throws IOException {
        try {
            return new SegmentSource(path, baseOffset, files.open(path, FileSystem.Mode.READ));
        } catch (NoSuchFileException missing) {
            return new SegmentSource(path, baseOffset, null);
        }
    }

    public Path path() {
        return path;
    }

    public long baseOffset() {
        return baseOffset;
    }

    public boolean exists() {
        return file != null;
    }

    public long size() throws IOException {
        return file == null ? 0 : file.size();
    }

    public ByteBuffer readHeader() throws IOException {
        ByteBuffer header = ByteBuffer.allocate(SegmentHeader.BYTES);
        read(0, header);
        return header.flip();
    }

    public void read(long position, ByteBuffer into) throws IOException {
        if (file != null) {
            file.read(position, into);
        }
    }

    @Override
    public void close() throws IOException {
        if (file != null) {
            file.close();
        }
    }
}
