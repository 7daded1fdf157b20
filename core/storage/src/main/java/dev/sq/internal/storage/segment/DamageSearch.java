package dev.sq.internal.storage.segment;

import static dev.sq.internal.record.BatchLayout.HEADER_BYTES;

import dev.sq.internal.record.BatchLayout;
import dev.sq.internal.record.RecordLayout;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Optional;
import java.util.zip.CRC32C;

/**
 * Finds where a segment goes on after a unit that is not valid. A valid CRC is not proof enough, since a message may hold the
 * bytes of a unit.
 *
 * @param end where the segment is known to end. Its offset is {@link Long#MAX_VALUE} if only the file's size is known.
 */
record DamageSearch(SegmentWindow window, Place broken, Place end) {
    private static final int CHECKSUM_STEP_BYTES = 64 * 1024;

    /** Returns nothing if the damage reaches the end. */
    Optional<Place> findNextUnit() throws IOException {
        if (broken.offset() + 1 == end.offset()
                || !window.load(broken.position(), window.format().minBytes())) {
            return Optional.empty();
        }
        return switch (window.format()) {
            case V1 -> findNextRecord();
            case V2 -> findNextBatch().filter(next -> next.offset() < end.offset());
        };
    }

    private Optional<Place> findNextRecord() throws IOException {
        // Trusting the length first skips whatever the record's message holds.
        long afterIt = broken.position() + window.sizeAt(broken.position());
        if (window.isValidAt(afterIt, broken.offset() + 1, broken.offset() + 1)) {
            return Optional.of(new Place(broken.offset() + 1, afterIt));
        }
        for (long at = broken.position() + 1; at < end.position() && window.load(at, RecordLayout.MIN_BYTES); at++) {
            long mostSkipped = (at - broken.position()) / RecordLayout.MIN_BYTES;
            if (window.isValidAt(at, broken.offset() + 1, Math.min(broken.offset() + mostSkipped, end.offset() - 1))) {
                return Optional.of(new Place(window.unit().firstOffset(), at));
            }
        }
        return Optional.empty();
    }

    /** Tries the explanations in the order of how well they can be proved. */
    private Optional<Place> findNextBatch() throws IOException {
        Place stated = statedEndOf(broken);
        boolean hasHeader = isHeaderAt(broken);
        if (stated.offset() > broken.offset() && followHeaders(stated).equals(end)) {
            return Optional.of(stated);
        }
        Optional<Place> proved = hasHeader ? findEndByChecksum(stated.offset()) : Optional.empty();
        if (proved.isPresent()) {
            return proved;
        }
        // The damage is not in the length alone, so the length is more likely right than wrong.
        if (stated.position() == end.position()) {
            return Optional.empty();
        }
        if (isValidAt(stated.position())) {
            // No CRC covers this batch's offset, so what follows it must agree.
            Place found = new Place(window.unit().firstOffset(), stated.position());
            Place after = statedEndOf(found);
            if (after.equals(end) || isHeaderAt(after)) {
                return Optional.of(found);
            }
        }
        return searchFrom(hasHeader && hasPossibleSize(broken, stated) ? stated.position() : broken.position() + 1);
    }

    /** Finds the end of a batch of which only the length is wrong: there the rest has the CRC that it should. */
    private Optional<Place> findEndByChecksum(long nextOffset) throws IOException {
        int expected = header(broken).getInt(BatchLayout.CRC_AT);
        CRC32C crc = new CRC32C();
        long summed = broken.position() + BatchLayout.ATTRIBUTES_AT;
        long last = Math.min(end.position(), broken.position() + BatchLayout.MAX_BYTES);
        for (long at = broken.position() + HEADER_BYTES; at <= last; at++) {
            if (at == end.position() || isHeaderAt(nextOffset, at)) {
                for (int count; summed < at; summed += count) {
                    count = (int) Math.min(CHECKSUM_STEP_BYTES, at - summed);
                    if (!window.load(summed, count)) {
                        return Optional.empty();
                    }
                    crc.update(window.slice(summed, count));
                }
                if ((int) crc.getValue() == expected) {
                    return Optional.of(new Place(nextOffset, at));
                }
            }
        }
        return Optional.empty();
    }

    /**
     * Finds a valid batch from which headers lead to the end. Those inside a message lead only to the rest of that message.
     * With no end to go by any valid batch counts, as the alternative is to cut them all off as an unfinished write.
     */
    private Optional<Place> searchFrom(long from) throws IOException {
        for (long at = from; at < end.position() && window.load(at, HEADER_BYTES); at++) {
            if (isValidAt(at)) {
                Place found = new Place(window.unit().firstOffset(), at);
                Place reached = end.offset() == Long.MAX_VALUE ? end : followHeaders(found);
                if (reached.equals(end)) {
                    return Optional.of(found);
                }
                at = reached.position();
            }
        }
        return Optional.empty();
    }

    /** Returns the end if the headers from {@code first} reach it or span more than any batch could hold, or else the last. */
    private Place followHeaders(Place first) throws IOException {
        Place last = first;
        Place next = first;
        while (!next.equals(end)) {
            if (!isHeaderAt(next)) {
                return last;
            }
            if (next.position() - first.position() > BatchLayout.MAX_BYTES) {
                break;
            }
            last = next;
            next = statedEndOf(last);
            if (!hasPossibleSize(last, next)) {
                return last;
            }
        }
        return end;
    }

    private boolean isValidAt(long position) throws IOException {
        return window.isValidAt(position, broken.offset() + 1, end.offset() - 1);
    }

    private boolean isHeaderAt(Place place) throws IOException {
        return isHeaderAt(place.offset(), place.position());
    }

    /** Looks at the fields on both sides of the length, whose values are known. */
    private boolean isHeaderAt(long offset, long position) throws IOException {
        if (!window.load(position, HEADER_BYTES) || window.firstOffsetAt(position) != offset) {
            return false;
        }
        ByteBuffer header = window.slice(position, HEADER_BYTES);
        return header.getInt(BatchLayout.LEADER_EPOCH_AT) == BatchLayout.NONE
                && header.get(BatchLayout.MAGIC_AT) == BatchLayout.MAGIC;
    }

    private Place statedEndOf(Place batch) throws IOException {
        long count = header(batch).getInt(BatchLayout.LAST_OFFSET_DELTA_AT) + 1L;
        return new Place(batch.offset() + count, batch.position() + window.sizeAt(batch.position()));
    }

    private ByteBuffer header(Place batch) throws IOException {
        if (!window.load(batch.position(), HEADER_BYTES)) {
            throw new IOException("the segment was cut while it was being read");
        }
        return window.slice(batch.position(), HEADER_BYTES);
    }

    private static boolean hasPossibleSize(Place batch, Place after) {
        long size = after.position() - batch.position();
        return size >= HEADER_BYTES && size <= BatchLayout.MAX_BYTES;
    }
}
