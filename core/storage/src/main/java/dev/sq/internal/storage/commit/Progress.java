package dev.sq.internal.storage.commit;

import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.OpenFile;
import dev.sq.internal.storage.segment.ChecksummedFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Optional;

/**
 * Which frames the commit log must have. It is to the commit log what a checkpoint is to a segment: it may claim less than
 * is true, but never more. Stored in the envelope {@code SQCL} as three u64 fields, and rewritten in place.
 *
 * @param firstNeeded what earlier frames hold is synced in the segments, and they may be overwritten
 * @param syncedEnd a bad frame before this is damage, and not a torn write
 */
record Progress(long run, long firstNeeded, long syncedEnd) {
    private static final ChecksummedFile ENVELOPE = new ChecksummedFile("SQCL", 1);

    /** Returns nothing if the file is missing or damaged. */
    static Optional<Progress> read(CommitFolder folder) throws IOException {
        return ENVELOPE.read(folder.files(), folder.progress())
                .map(in -> new Progress(in.getLong(), in.getLong(), in.getLong()));
    }

    void write(CommitFolder folder) throws IOException {
        ByteBuffer bytes = ENVELOPE.wrap(
                3 * Long.BYTES, out -> out.putLong(run).putLong(firstNeeded).putLong(syncedEnd));
        try (OpenFile file = folder.files().open(folder.progress(), FileSystem.Mode.WRITE)) {
            file.write(0, bytes);
            file.sync();
        }
    }
}
