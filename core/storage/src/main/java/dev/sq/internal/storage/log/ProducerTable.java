package dev.sq.internal.storage.log;

import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.record.ProducerStamp;
import dev.sq.internal.record.RecordCursor;
import dev.sq.internal.storage.segment.Envelope;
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
 * <p>Stored in the envelope {@code SQPR}. For each producer, the one that wrote longest ago first: u64 id, u64 wall time
 * of its last write, u16 number of batches, and for each batch u64 first sequence, u64 first offset and u32 count.
 */
final class ProducerTable {
    static final int MAX_PRODUCERS = 1024;
    static final int MAX_LASTING_PRODUCERS = 4096;

    private static final Duration KEPT_IDLE = Duration.ofDays(1);
    private static final Envelope ENVELOPE = new Envelope("SQPR", 1);

    private record Batch(long firstSequence, long firstOffset, int count) {}

    private record Producer(long lastWriteMillis, List<Batch> batches) {
        static final Producer UNKNOWN = new Producer(0, List.of());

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

    /** Judges batches that are about to be written together, without changing the table. */
    final class Draft {
        private final Map<Long, Producer> changed = new HashMap<>();

        boolean isNew(ProducerStamp stamp) {
            return changed.getOrDefault(stamp.producerId(), get(stamp.producerId()))
                    .continuesAt(stamp.firstSequence());
        }

        /** Returns the batch's first offset: {@code nextOffset} if it is new, and otherwise the one it got before. */
        long admit(ProducerStamp stamp, int count, long nextOffset) throws OutOfSequenceException {
            Producer producer = changed.getOrDefault(stamp.producerId(), get(stamp.producerId()));
            if (producer.continuesAt(stamp.firstSequence())) {
                changed.put(stamp.producerId(), producer.with(new Batch(stamp.firstSequence(), nextOffset, count), 0));
                return nextOffset;
            }
            for (Batch batch : producer.batches()) {
                if (batch.firstSequence() == stamp.firstSequence() && batch.count() == count) {
                    return batch.firstOffset();
                }
            }
            throw new OutOfSequenceException(
                    "producer %x sent sequence %d where %d was expected"
                            .formatted(stamp.producerId(), stamp.firstSequence(), producer.nextSequence()),
                    producer.batches().isEmpty());
        }
    }

    /** Notes a record that is in the log. */
    void add(RecordCursor record, long wallMillis) {
        ProducerStamp stamp = record.producer();
        if (stamp != null) {
            Batch batch =
                    new Batch(stamp.firstSequence(), record.offset() + 1 - record.batchCount(), record.batchCount());
            SequencedMap<Long, Producer> table = tableOf(stamp.producerId());
            table.putLast(stamp.producerId(), get(stamp.producerId()).with(batch, wallMillis));
            if (table.size() > (isLasting(stamp.producerId()) ? MAX_LASTING_PRODUCERS : MAX_PRODUCERS)) {
                table.pollFirstEntry();
            }
        }
    }

    void forgetIdle(long wallMillis) {
        producers.values().removeIf(producer -> wallMillis - producer.lastWriteMillis() > KEPT_IDLE.toMillis());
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

    /** Returns the state before the segment at {@code baseOffset}, or nothing if its file is missing or damaged. */
    static Optional<ProducerTable> read(PartitionFolder folder, long baseOffset) throws IOException {
        if (baseOffset == 0) {
            return Optional.of(new ProducerTable());
        }
        return ENVELOPE.read(folder.files(), folder.producers(baseOffset)).map(in -> {
            ProducerTable table = new ProducerTable();
            while (in.hasRemaining()) {
                long id = in.getLong();
                Producer producer = new Producer(in.getLong(), new ArrayList<>());
                for (int left = in.getChar(); left > 0; left--) {
                    producer.batches().add(new Batch(in.getLong(), in.getLong(), in.getInt()));
                }
                table.tableOf(id).put(id, producer);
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
