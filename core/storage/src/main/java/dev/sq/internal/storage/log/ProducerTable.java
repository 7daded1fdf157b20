package dev.sq.internal.storage.log;

import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.record.BatchCursor;
import dev.sq.internal.record.ProducerStamp;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.storage.segment.ChecksummedFile;
import dev.sq.internal.storage.segment.PartitionFolder;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SequencedMap;

/**
 * The latest batches of a partition's idempotent producers, by which a retry is recognised.
 *
 * <p>Producers are always forgotten in the order of their last writes. So the table itself shows how far back it is
 * complete, and replicas whose tables have been cut to different sizes each know what they cannot tell.
 *
 * <p>Stored in the envelope {@code SQPR}. For each producer, the one that wrote longest ago first: u64 id, u64 wall time
 * of its last write, u16 number of batches, and for each batch u64 first sequence, u64 first offset and u32 count.
 */
final class ProducerTable {

    static final int MAX_LASTING_PRODUCERS = 4096;

    private static final Duration KEPT_IDLE = Duration.ofDays(1);

    /** What a producer and each of its batches take on the heap. Both are more than their stored sizes. */
    private static final int PRODUCER_BYTES = 128;

    private static final int BATCH_BYTES = 36;

    /** A retry's age leaves out its time on the way, and the table's times may be from another node's clock. */
    private static final Duration RETRY_AGE_MARGIN = Duration.ofSeconds(30);

    /** Lets expired producers gather, so that forgetting them takes few jobs. */
    private static final Duration EXPIRY_SLACK = Duration.ofMinutes(1);

    private static final ChecksummedFile ENVELOPE = new ChecksummedFile("SQPR", 1);

    private record Batch(long firstSequence, long firstOffset, int count) {}

    private record Producer(long lastWriteMillis, List<Batch> batches) {
        static final Producer UNKNOWN = new Producer(0, List.of());

        long memoryBytes() {
            return batches.isEmpty() ? 0 : PRODUCER_BYTES + (long) BATCH_BYTES * batches.size();
        }

        long nextSequence() {
            return batches.isEmpty()
                    ? 0
                    : batches.getLast().firstSequence() + batches.getLast().count();
        }

        /** Kafka's producers count in 31 bits, and then begin again. */
        boolean continuesAt(long sequence) {
            return sequence == nextSequence() || sequence == nextSequence() - (1L << 31);
        }

        Producer with(Batch batch, long wallMillis) {
            // A producer that was forgotten starts again, which a replica that still knew it must follow.
            int kept =
                    continuesAt(batch.firstSequence()) ? Math.min(batches.size(), Protocol.REMEMBERED_BATCHES - 1) : 0;
            List<Batch> latest = new ArrayList<>(kept + 1);
            latest.addAll(batches.subList(batches.size() - kept, batches.size()));
            latest.add(batch);
            return new Producer(wallMillis, latest);
        }
    }

    private final SequencedMap<Long, Producer> producers = new LinkedHashMap<>();

    /** Those that may come back after any time to ask whether their last batch was written. Others do not crowd them out. */
    private final SequencedMap<Long, Producer> lasting = new LinkedHashMap<>();

    private final ProducerLimits limits;

    /** Of {@link #producers}. */
    private long memoryBytes;

    ProducerTable(ProducerLimits limits) {
        this.limits = limits;
    }

    /** Judges batches that are about to be written together, without changing the table. */
    final class Draft {
        private final Map<Long, Producer> changed = new HashMap<>();

        private final long wallMillis;

        Draft(long wallMillis) {
            this.wallMillis = wallMillis;
        }

        boolean isNew(ProducerStamp stamp) {
            return changed.getOrDefault(stamp.producerId(), get(stamp.producerId()))
                    .continuesAt(stamp.firstSequence());
        }

        /** Returns the batch's first offset: {@code nextOffset} if it is new, and otherwise the one it got before. */
        long admit(ProducerStamp stamp, RecordBatch sent, long nextOffset) throws OutOfSequenceException {
            int count = sent.count();
            Producer producer = changed.getOrDefault(stamp.producerId(), get(stamp.producerId()));
            boolean isUnknown = producer.batches().isEmpty();
            if (isUnknown
                    && sent.retryAgeMillis() > 0
                    && mayHaveForgotten(stamp.producerId(), sent.retryAgeMillis(), wallMillis)) {
                throw new OutOfSequenceException(
                        "the partition may have forgotten producer %x, so it cannot tell whether it has this batch already"
                                .formatted(stamp.producerId()));
            }
            if (producer.continuesAt(stamp.firstSequence()) || (isUnknown && sent.mayStartSequence())) {
                changed.put(stamp.producerId(), producer.with(new Batch(stamp.firstSequence(), nextOffset, count), 0));
                return nextOffset;
            }
            for (Batch batch : producer.batches()) {
                if (batch.firstSequence() == stamp.firstSequence() && batch.count() == count) {
                    return batch.firstOffset();
                }
            }
            throw new OutOfSequenceException("producer %x sent sequence %d where %d was expected"
                    .formatted(stamp.producerId(), stamp.firstSequence(), producer.nextSequence()));
        }
    }

    /** Notes a record that is in the log. */
    void add(BatchCursor record, long wallMillis) {
        ProducerStamp stamp = record.producer();
        if (stamp != null) {
            Batch batch =
                    new Batch(stamp.firstSequence(), record.endOffset() - record.batchCount(), record.batchCount());
            SequencedMap<Long, Producer> table = tableOf(stamp.producerId());
            // The times must rise along the table, even if the clock is set back.
            long millis = table.isEmpty()
                    ? wallMillis
                    : Math.max(wallMillis, table.lastEntry().getValue().lastWriteMillis());
            put(stamp.producerId(), get(stamp.producerId()).with(batch, millis));
            if (lasting.size() > MAX_LASTING_PRODUCERS) {
                lasting.pollFirstEntry();
            }
            shrink(limits.partitionBytes(), wallMillis);
        }
    }

    private void put(long id, Producer producer) {
        Producer replaced = tableOf(id).putLast(id, producer);
        if (!isLasting(id)) {
            memoryBytes += producer.memoryBytes() - (replaced == null ? 0 : replaced.memoryBytes());
        }
    }

    /** Of those beyond the least count, forgets any that is past the retry window or does not fit {@code maxBytes}. */
    void shrink(long maxBytes, long wallMillis) {
        while (isAboveLeastCount() && (memoryBytes > maxBytes || isOldestIdle(limits.retryWindow(), wallMillis))) {
            forgetOldest();
        }
    }

    void forgetIdle(long wallMillis) {
        shrink(limits.partitionBytes(), wallMillis);
        while (!producers.isEmpty() && isOldestIdle(KEPT_IDLE, wallMillis)) {
            forgetOldest();
        }
    }

    /** Whether {@link #forgetIdle} is worth a job of its own. */
    boolean holdsExpired(long wallMillis) {
        return isAboveLeastCount() && isOldestIdle(limits.retryWindow().plus(EXPIRY_SLACK), wallMillis);
    }

    /** The memory that counts against the node's limit, which is none while nothing may be forgotten to save it. */
    long chargedBytes() {
        return isAboveLeastCount() ? memoryBytes : 0;
    }

    private boolean isAboveLeastCount() {
        return producers.size() > limits.leastCount();
    }

    private boolean isOldestIdle(Duration time, long wallMillis) {
        return wallMillis - producers.firstEntry().getValue().lastWriteMillis() > time.toMillis();
    }

    private void forgetOldest() {
        memoryBytes -= producers.pollFirstEntry().getValue().memoryBytes();
    }

    /** Whether a producer that wrote within the last {@code ageMillis} could be missing from the table. */
    private boolean mayHaveForgotten(long id, long ageMillis, long wallMillis) {
        if (!isLasting(id) && ageMillis > KEPT_IDLE.minus(RETRY_AGE_MARGIN).toMillis()) {
            return true;
        }
        SequencedMap<Long, Producer> table = tableOf(id);
        return table.size() >= (isLasting(id) ? MAX_LASTING_PRODUCERS : limits.leastCount())
                && wallMillis - table.firstEntry().getValue().lastWriteMillis() - RETRY_AGE_MARGIN.toMillis()
                        <= ageMillis;
    }

    ByteBuffer encode() {
        SequencedMap<Long, Producer> all = new LinkedHashMap<>(producers);
        all.putAll(lasting);
        int size = all.values().stream()
                .mapToInt(producer -> 18 + 20 * producer.batches().size())
                .sum();
        return ENVELOPE.wrap(
                size,
                out -> all.forEach((id, producer) -> {
                    out.putLong(id).putLong(producer.lastWriteMillis()).putShort((short)
                            producer.batches().size());
                    producer.batches()
                            .forEach(batch -> out.putLong(batch.firstSequence())
                                    .putLong(batch.firstOffset())
                                    .putInt(batch.count()));
                }));
    }

    /** Returns the state before the segment at {@code baseOffset}, or nothing if no intact file has it. */
    static Optional<ProducerTable> read(PartitionFolder folder, long baseOffset, ProducerLimits limits)
            throws IOException {
        if (baseOffset == 0) {
            return Optional.of(new ProducerTable(limits));
        }
        Optional<ByteBuffer> stored = ENVELOPE.read(folder.files(), folder.producers(baseOffset));
        if (stored.isEmpty()) {
            stored = ENVELOPE.read(folder.files(), folder.spareProducers(baseOffset));
        }
        return stored.map(in -> {
            ProducerTable table = new ProducerTable(limits);
            while (in.hasRemaining()) {
                long id = in.getLong();
                Producer producer = new Producer(in.getLong(), new ArrayList<>());
                for (int left = in.getChar(); left > 0; left--) {
                    producer.batches().add(new Batch(in.getLong(), in.getLong(), in.getInt()));
                }
                table.put(id, producer);
            }
            return table;
        });
    }

    private Producer get(long id) {
        return tableOf(id).getOrDefault(id, Producer.UNKNOWN);
    }

    private SequencedMap<Long, Producer> tableOf(long id) {
        return isLasting(id) ? lasting : producers;
    }

    private static boolean isLasting(long id) {
        return (id & Protocol.LASTING_PRODUCER_BITS) == Protocol.LASTING_PRODUCER_BITS;
    }
}
