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
    private static final int SECTOR_BYTES = 512;

    private final Path path;
    private final long baseOffset;
    private final @Nullable OpenFile file;
    private long forgivenBefore;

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

    /**
     * Makes what the disk cannot read before this position read as zeros, so that it shows as damage and is repaired. That
     * is only for what is known to be synced, since anything else that fails its CRC is cut off.
     */
    public void readErrorsAsDamageBefore(long position) {
        forgivenBefore = position;
    }

    public void read(long position, ByteBuffer into) throws IOException {
        if (file == null) {
            return;
        }
        int first = into.position();
        try {
            file.read(position, into);
        } catch (IOException somewhere) {
            into.position(first);
            long end = Math.min(file.size(), position + into.remaining());
            for (long at = position; at < end; at = position + into.position() - first) {
                readSector(
                        file,
                        at,
                        into.slice(into.position(), (int) Math.min(SECTOR_BYTES - at % SECTOR_BYTES, end - at)),
                        into);
            }
        }
    }

    private void readSector(OpenFile open, long position, ByteBuffer sector, ByteBuffer whole) throws IOException {
        try {
            open.read(position, sector);
        } catch (IOException unreadable) {
            if (position + sector.capacity() > forgivenBefore) {
                throw unreadable;
            }
            sector.clear().put(new byte[sector.capacity()]);
        }
        whole.position(whole.position() + sector.capacity());
    }

    @Override
    public void close() throws IOException {
        if (file != null) {
            file.close();
        }
    }
}
