package dev.sq.internal.storage.commit;

import dev.sq.internal.storage.segment.ChecksummedFile;
import dev.sq.internal.storage.segment.Place;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.zip.CRC32;

/**
 * What one sync of the commit log stores: a head, and then the bytes of each entry. The head has a CRC of its own, so
 * damaged bytes can still be traced to their partition.
 *
 * <pre>
 * head   envelope SQCF: u64 run, u64 sequence, u64 first needed sequence, u32 count, and then the entries
 * entry  u64 ticket number, u64 segment base, u64 position, u64 end offset, u32 size, u32 CRC
 * </pre>
 *
 * @param sequence rises by one with each frame of a run, whichever file it is in
 * @param firstNeeded as in {@link Progress}, for when that file is lost
 */
record Frame(long run, long sequence, long firstNeeded, List<Entry> entries) {
    static final int MAX_ENTRIES = 4096;

    /** Where the fields lie that a search for a head looks at before its CRC. */
    static final int RUN_AT = 6;

    static final int COUNT_AT = RUN_AT + 3 * Long.BYTES;

    private static final ChecksummedFile ENVELOPE = new ChecksummedFile("SQCF", 1);
    private static final int FIXED_BYTES = 3 * Long.BYTES + Integer.BYTES;
    private static final int ENTRY_BYTES = 4 * Long.BYTES + 2 * Integer.BYTES;

    record Entry(long ticketNumber, long segmentBase, long position, long endOffset, int sizeBytes, int crc) {
        Place end() {
            return new Place(endOffset, position + sizeBytes);
        }
    }

    static int headBytes(int entries) {
        return ChecksummedFile.OVERHEAD_BYTES + FIXED_BYTES + entries * ENTRY_BYTES;
    }

    static List<ByteBuffer> encode(long run, long sequence, long firstNeeded, List<SegmentWrite> writes) {
        List<ByteBuffer> parts = new ArrayList<>(writes.size() + 2);
        parts.add(ENVELOPE.wrap(FIXED_BYTES + writes.size() * ENTRY_BYTES, out -> {
            out.putLong(run).putLong(sequence).putLong(firstNeeded).putInt(writes.size());
            CRC32 crc = new CRC32();
            for (SegmentWrite write : writes) {
                int sizeBytes = 0;
                crc.reset();
                for (ByteBuffer bytes : write.bytes()) {
                    sizeBytes += bytes.remaining();
                    crc.update(bytes.duplicate());
                }
                out.putLong(write.ticket().number())
                        .putLong(write.segmentBase())
                        .putLong(write.position())
                        .putLong(write.endOffset())
                        .putInt(sizeBytes)
                        .putInt((int) crc.getValue());
            }
        }));
        writes.forEach(write -> parts.addAll(write.bytes()));
        return parts;
    }

    /** Returns nothing if the head is damaged. */
    static Optional<Frame> decode(ByteBuffer head, Path file) throws ChecksummedFile.NewerFormat {
        return ENVELOPE.unwrap(head, file).map(in -> {
            Frame frame = new Frame(in.getLong(), in.getLong(), in.getLong(), new ArrayList<>());
            for (int left = in.getInt(); left > 0; left--) {
                frame.entries.add(
                        new Entry(in.getLong(), in.getLong(), in.getLong(), in.getLong(), in.getInt(), in.getInt()));
            }
            return frame;
        });
    }
}
