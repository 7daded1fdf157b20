package dev.sq.internal.kafka.wire;

import dev.sq.internal.record.ProducerStamp;
import java.util.LinkedHashMap;
import java.util.SequencedMap;

/**
 * For each partition, the earliest idempotent batch that a connection has sent and that is not known to be written. A
 * producer that a partition does not know may go on at any sequence, but not past such a batch, which it is about to send
 * again. Used on the event loop.
 */
public final class UnconfirmedBatches {
    private static final int MAX_PARTITIONS = 20_000;

    /** The batches that could overtake a refused one were sent right behind it. */
    private static final long REMEMBERED_MILLIS = 30_000;

    /** Kafka's sequences have 31 bits and then begin again, so half of them count as ahead of any one. */
    private static final long SEQUENCES = 1L << 31;

    private record Sent(ProducerStamp stamp, long atMillis) {}

    private final SequencedMap<String, Sent> earliest = new LinkedHashMap<>();

    /** Notes a batch, and returns whether no earlier one of its producer is unconfirmed. */
    public boolean add(String partition, ProducerStamp stamp, long nowMillis) {
        Sent known = earliest.get(partition);
        if (known != null
                && known.stamp().producerId() == stamp.producerId()
                && nowMillis - known.atMillis() < REMEMBERED_MILLIS) {
            long ahead = Math.floorMod(stamp.firstSequence() - known.stamp().firstSequence(), SEQUENCES);
            if (ahead > 0 && ahead < SEQUENCES / 2) {
                return false;
            }
        }
        earliest.putLast(partition, new Sent(stamp, nowMillis));
        if (earliest.size() > MAX_PARTITIONS) {
            earliest.pollFirstEntry();
        }
        return true;
    }

    /** Once any batch is written the partition knows the producer, and keeps the order itself. */
    public void written(String partition, ProducerStamp stamp) {
        earliest.computeIfPresent(
                partition, (_, known) -> known.stamp().producerId() == stamp.producerId() ? null : known);
    }
}
