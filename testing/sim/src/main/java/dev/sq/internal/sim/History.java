package dev.sq.internal.sim;

import static dev.sq.internal.sim.Violation.Invariant.EVERY_READ_IS_INTACT;
import static dev.sq.internal.sim.Violation.Invariant.EXPECTED_OFFSETS_HOLD;
import static dev.sq.internal.sim.Violation.Invariant.NOTHING_READ_IS_RETRACTED;
import static dev.sq.internal.sim.Violation.Invariant.NOTHING_REFUSED_IS_WRITTEN;
import static dev.sq.internal.sim.Violation.Invariant.NO_ACKNOWLEDGED_MESSAGE_IS_LOST;
import static dev.sq.internal.sim.Violation.Invariant.OFFSETS_RISE_WITHOUT_GAPS;
import static dev.sq.internal.sim.Violation.Invariant.REPLICAS_HAVE_THE_SAME_BYTES;
import static dev.sq.internal.sim.Violation.Invariant.RETRIES_MAKE_NO_DUPLICATES;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.record.BatchCursor;
import dev.sq.internal.record.RecordCursor;
import dev.sq.internal.record.Records;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;

/** What clients have been told about one partition. Every message has a value of its own, so any two can be told apart. */
final class History {
    private final PartitionId partition;
    private final Set<String> sent = new HashSet<>();
    private final Map<Long, String> acknowledged = new HashMap<>();
    private final Map<Long, String> read = new HashMap<>();
    private final Map<String, Long> offsets = new HashMap<>();
    private final Map<String, Long> expectedOffsets = new HashMap<>();
    private final Set<String> refused = new HashSet<>();
    private final Map<Long, ByteBuffer> units = new HashMap<>();
    private long promisedEnd;

    History(PartitionId partition) {
        this.partition = partition;
    }

    /** One past the last offset that any client has had acknowledged, or has read. */
    long promisedEnd() {
        return promisedEnd;
    }

    /** The history that a restored partition is held to, when only what lay before {@code endOffset} was left. */
    History before(long endOffset) {
        History kept = new History(partition);
        kept.sent.addAll(sent);
        offsets.forEach((value, offset) -> {
            if (offset < endOffset) {
                kept.acknowledged(offset, value);
            }
        });
        kept.promisedEnd = endOffset;
        return kept;
    }

    void sent(String value) {
        sent.add(value);
    }

    /** Notes a message that may be written at this offset only. */
    void sentFor(long expectedOffset, String value) {
        sent(value);
        expectedOffsets.put(value, expectedOffset);
    }

    /** Notes that a message's sender was told that it was not written. */
    void refused(String value) {
        refused.add(value);
        checkNotRefused(value);
    }

    private void checkNotRefused(String value) {
        NOTHING_REFUSED_IS_WRITTEN.require(
                !refused.contains(value) || !offsets.containsKey(value),
                () -> "%s was refused, and yet is at %s@%d".formatted(brief(value), partition, offsets.get(value)));
    }

    void acknowledged(long offset, String value) {
        observe(offset, value);
        acknowledged.put(offset, value);
    }

    /** Checks records that a reader at {@code expectedOffset} was given. */
    void read(long expectedOffset, Records records) {
        OFFSETS_RISE_WITHOUT_GAPS.require(
                records.firstOffset() == expectedOffset,
                () -> partition + " gave offset " + records.firstOffset() + " to a reader at " + expectedOffset);
        try {
            Records.checkFrom(records.format(), records.bytes(), expectedOffset);
        } catch (IOException e) {
            EVERY_READ_IS_INTACT.require(false, () -> partition + ": " + e.getMessage());
        }
        long count = 0;
        for (RecordCursor record = records.cursor(); record.next(); count++) {
            String value = UTF_8.decode(requireNonNull(record.value())).toString();
            EVERY_READ_IS_INTACT.require(
                    sent.contains(value), () -> partition + " has " + brief(value) + ", which nobody sent to it");
            observe(record.offset(), value);
            read.put(record.offset(), value);
        }
        OFFSETS_RISE_WITHOUT_GAPS.require(
                count == records.endOffset() - expectedOffset,
                () -> "%s gave another number of messages than offsets %d to %d have"
                        .formatted(partition, expectedOffset, records.endOffset() - 1));
        checkBytes(records);
    }

    /** Repair goes by bytes, so every replica and every object must have each offset in the same format and the same batch. */
    private void checkBytes(Records records) {
        for (BatchCursor unit = records.batches(); unit.next(); ) {
            long offset = unit.firstOffset();
            ByteBuffer bytes = records.bytes().slice(records.bytes().position() + unit.position(), unit.size());
            ByteBuffer known = units.computeIfAbsent(
                    offset,
                    _ -> ByteBuffer.allocate(bytes.remaining())
                            .put(bytes.duplicate())
                            .flip());
            REPLICAS_HAVE_THE_SAME_BYTES.require(
                    known.equals(bytes), () -> partition + "@" + offset + " has been read in other bytes before");
        }
    }

    private void observe(long offset, String value) {
        String ackedHere = acknowledged.getOrDefault(offset, value);
        NO_ACKNOWLEDGED_MESSAGE_IS_LOST.require(
                ackedHere.equals(value),
                () -> "%s@%d was acknowledged as %s, and is now %s"
                        .formatted(partition, offset, brief(ackedHere), brief(value)));
        String readHere = read.getOrDefault(offset, value);
        NOTHING_READ_IS_RETRACTED.require(
                readHere.equals(value),
                () -> "%s@%d was read as %s, and is now %s"
                        .formatted(partition, offset, brief(readHere), brief(value)));
        long first = offsets.computeIfAbsent(value, _ -> offset);
        RETRIES_MAKE_NO_DUPLICATES.require(
                first == offset, () -> "%s has %s at both %d and %d".formatted(partition, brief(value), first, offset));
        long expected = expectedOffsets.getOrDefault(value, offset);
        EXPECTED_OFFSETS_HOLD.require(
                expected == offset,
                () -> "%s was meant for %s@%d, and is at %d".formatted(brief(value), partition, expected, offset));
        checkNotRefused(value);
        promisedEnd = Math.max(promisedEnd, offset + 1);
    }

    private static String brief(String value) {
        return value.substring(0, Math.min(24, value.length())).strip();
    }
}
