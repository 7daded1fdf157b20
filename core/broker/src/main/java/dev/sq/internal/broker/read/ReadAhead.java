package dev.sq.internal.broker.read;

import dev.sq.internal.io.EventLoop;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** A client that is catching up asks for more only once it has worked through an answer, so the next is read meanwhile. */
final class ReadAhead {
    private static final Duration KEPT_FOR = Duration.ofSeconds(1);

    private final EventLoop loop;
    private final Set<Cursor> holders = new LinkedHashSet<>();
    private EventLoop.Timer expiry = () -> {};

    ReadAhead(EventLoop loop) {
        this.loop = loop;
    }

    /** Starts the reads that the next fetch would make if each cursor were moved past its piece. */
    void start(Set<Cursor> ready, List<Piece> given, FetchLimits limits, ReadMemory memory) {
        if (limits.maxPieces() == 1
                || given.stream().noneMatch(piece -> piece.cursor().isCatchingUp())) {
            return;
        }
        Map<Cursor, Long> ends = new HashMap<>();
        given.forEach(piece -> ends.put(piece.cursor(), piece.records().endOffset()));
        holders.removeIf(cursor -> !cursor.hasAhead());
        long leftBytes = limits.maxBytes();
        // A copy, since a read that ends at once can change which cursors are ready.
        for (Cursor cursor : ready.stream().limit(given.size() * 2L).toList()) {
            long offset = ends.getOrDefault(cursor, cursor.offset());
            if (offset >= cursor.commitOffset() || cursor.source().isOutOfRange(offset)) {
                continue;
            }
            int bytes = Math.min(cursor.wantedBytes(offset), limits.maxBytes());
            leftBytes -= bytes;
            if (leftBytes < 0 || (!cursor.hasAhead() && !tryStart(cursor, offset, bytes, memory))) {
                break;
            }
        }
        expiry.cancel();
        if (!holders.isEmpty()) {
            expiry = loop.schedule(KEPT_FOR, this::drop);
        }
    }

    private boolean tryStart(Cursor cursor, long offset, int bytes, ReadMemory memory) {
        ReadMemory.Lease lease = memory.tryLeaseSpare(bytes);
        if (lease != null) {
            cursor.keepAhead(PartitionRead.start(cursor, offset, bytes, lease, loop));
            holders.add(cursor);
        }
        return lease != null;
    }

    void drop() {
        expiry.cancel();
        holders.forEach(Cursor::dropAhead);
        holders.clear();
    }
}
