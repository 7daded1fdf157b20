package dev.sq.internal.cluster.replica;

import dev.sq.internal.record.Records;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Optional;
import java.util.SequencedMap;

/**
 * The small batches that this node's leaders have synced last. A reader that keeps up gets them without a job on another
 * thread, which would cost more than the read. A leader never changes what it has synced, so nothing here goes stale.
 */
final class RecentBatches {
    static final int MAX_BYTES = 1024 * 1024;
    static final int MAX_BATCH_BYTES = 32 * 1024;

    /** Copying more than this would cost the loop more than handing the read to a job. */
    static final int MAX_JOINED_BYTES = 64 * 1024;

    private static final int ENTRY_BYTES = 256;

    /** {@code owner} stands for one partition in one epoch. */
    private record Start(Object owner, long offset) {}

    private final SequencedMap<Start, Records> batches = new LinkedHashMap<>();
    private int heldBytes;

    void add(Object owner, Records batch) {
        if (costOf(batch) <= MAX_BATCH_BYTES) {
            batches.put(new Start(owner, batch.firstOffset()), batch);
            heldBytes += costOf(batch);
            while (heldBytes > MAX_BYTES) {
                heldBytes -= costOf(batches.pollFirstEntry().getValue());
            }
        }
    }

    /**
     * Gives whole batches of one format from {@code offset} on, as far as they are here and within both limits. A reader that
     * is far behind gets nothing, and so does one that is inside a batch, until the log has given it the rest of that batch.
     */
    Optional<Records> read(Object owner, long offset, long endOffset, int maxBytes) {
        List<Records> found = new ArrayList<>();
        int sizeBytes = 0;
        for (Records batch = batches.get(new Start(owner, offset));
                batch != null
                        && (found.isEmpty()
                                || batch.format() == found.getFirst().format())
                        && batch.endOffset() <= endOffset
                        && sizeBytes + batch.sizeBytes() <= maxBytes;
                batch = batches.get(new Start(owner, batch.endOffset()))) {
            found.add(batch);
            sizeBytes += batch.sizeBytes();
            if (sizeBytes > MAX_JOINED_BYTES) {
                return Optional.empty();
            }
        }
        if (found.size() < 2) {
            return found.stream().findFirst();
        }
        ByteBuffer joined = ByteBuffer.allocate(sizeBytes);
        found.forEach(batch -> joined.put(batch.bytes().duplicate()));
        return Optional.of(new Records(
                found.getFirst().format(),
                joined.flip(),
                offset,
                found.getLast().endOffset()));
    }

    private static int costOf(Records batch) {
        return ENTRY_BYTES + batch.bytes().array().length;
    }
}
