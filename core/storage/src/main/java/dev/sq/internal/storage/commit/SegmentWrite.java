package dev.sq.internal.storage.commit;

import java.nio.ByteBuffer;
import java.util.List;

/**
 * Bytes that have been written to a segment and not synced there. The commit log does not look inside them.
 *
 * @param endOffset the offset that follows their last record
 */
public record SegmentWrite(Ticket ticket, long segmentBase, long position, long endOffset, List<ByteBuffer> bytes) {}
