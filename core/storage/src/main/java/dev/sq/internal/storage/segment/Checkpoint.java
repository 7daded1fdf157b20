package dev.sq.internal.storage.segment;

import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.OpenFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Optional;

/**
 * Where a log begins, and how far it is known to be synced. The latter is what tells damage from a torn write.
 *
 * <p>It is rewritten in place after every sync of the segment, and synced itself only now and then, so after a power loss
 * it may claim less than is true, but never more. It needs no free space, so retention works on a full disk. Stored in
 * the envelope {@code SQCP} as six u64 fields.
 *
 * @param startOffset the first offset that is kept in any tier
 * @param localStartOffset the base offset of the first segment on this disk
 * @param segmentBase the segment that {@code synced} is in
 * @param firstWriteMillis the wall time of that segment's first write, from which its age counts
 */
public record Checkpoint(
        long startOffset, long localStartOffset, long segmentBase, Place synced, long firstWriteMillis) {
    private static final ChecksummedFile ENVELOPE = new ChecksummedFile("SQCP", 1);

    /** The checkpoint of a log whose local part is empty. */
    public static Checkpoint empty(long startOffset, long localStartOffset) {
        return new Checkpoint(startOffset, localStartOffset, localStartOffset, Place.startOf(localStartOffset), 0);
    }

    /** Returns nothing if the file is missing or damaged. */
    public static Optional<Checkpoint> read(PartitionFolder folder) throws IOException {
        return ENVELOPE.read(folder.files(), folder.checkpoint())
                .map(in -> new Checkpoint(
                        in.getLong(), in.getLong(), in.getLong(), new Place(in.getLong(), in.getLong()), in.getLong()));
    }

    /** What this says of the segment at {@code baseOffset}, provided that it is the last. */
    public Place syncedIn(long baseOffset) {
        return baseOffset == segmentBase ? synced : Place.startOf(baseOffset);
    }

    public void write(PartitionFolder folder, boolean sync) throws IOException {
        ByteBuffer bytes = encode();
        try (OpenFile file = folder.files().open(folder.checkpoint(), FileSystem.Mode.WRITE)) {
            file.write(0, bytes);
            if (sync) {
                file.truncate(bytes.remaining());
                file.sync();
            }
        }
    }

    public ByteBuffer encode() {
        return ENVELOPE.wrap(
                6 * Long.BYTES,
                out -> out.putLong(startOffset)
                        .putLong(localStartOffset)
                        .putLong(segmentBase)
                        .putLong(synced.offset())
                        .putLong(synced.position())
                        .putLong(firstWriteMillis));
    }
}
