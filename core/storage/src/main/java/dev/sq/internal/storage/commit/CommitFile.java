package dev.sq.internal.storage.commit;

import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.OpenFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One of the files that take frames. A sync is quickest when it changes no size and allocates nothing, so the file grows in
 * steps and is then written over from its start. Blocking code, for one job at a time.
 */
final class CommitFile {
    private static final int LARGEST_STEP_BYTES = 256 * 1024;
    private static final ByteBuffer ZEROS =
            ByteBuffer.allocate(LARGEST_STEP_BYTES).asReadOnlyBuffer();

    private final CommitFolder folder;
    private final Path path;
    private final int stepBytes;
    private @Nullable OpenFile open;
    private long position;
    private long sizeBytes;

    CommitFile(CommitFolder folder, Path path, long fullBytes) {
        this.folder = folder;
        this.path = path;
        stepBytes = Math.clamp(fullBytes / 4, 1, LARGEST_STEP_BYTES);
    }

    /** Writes and syncs. After a failure the file must be deleted, so that the same pages are never synced again. */
    void append(List<ByteBuffer> frame) throws IOException {
        if (open == null) {
            open = folder.files().open(path, FileSystem.Mode.WRITE);
            folder.sync();
        }
        long end = position;
        for (ByteBuffer part : frame) {
            end += part.remaining();
        }
        List<ByteBuffer> parts = frame;
        if (end > sizeBytes) {
            sizeBytes = Math.ceilDiv(end, stepBytes) * stepBytes;
            parts = new ArrayList<>(frame);
            parts.add(ZEROS.slice(0, (int) (sizeBytes - end)));
        }
        open.write(position, parts);
        open.sync();
        position = end;
    }

    /** Goes back to the start, and cuts off what the last frames did not cover, so that no old message stays for long. */
    void rewind() throws IOException {
        if (open != null && position < sizeBytes) {
            open.truncate(position);
            sizeBytes = position;
        }
        position = 0;
    }

    void delete() throws IOException {
        close();
        folder.files().delete(path);
        folder.sync();
        position = 0;
        sizeBytes = 0;
    }

    void close() throws IOException {
        OpenFile closing = open;
        open = null;
        if (closing != null) {
            closing.close();
        }
    }

    long position() {
        return position;
    }

    long sizeBytes() {
        return sizeBytes;
    }
}
