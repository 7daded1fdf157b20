package dev.sq.internal.kafka.data;

import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.kafka.wire.Rights;
import dev.sq.internal.record.BatchCursor;
import dev.sq.internal.record.Codec;
import dev.sq.internal.record.Decompressor;
import dev.sq.internal.record.Format2Builder;
import dev.sq.internal.record.RecordCursor;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.function.Predicate;

/**
 * What a client is sent of a topic's stored records. Usually that is their bytes. It is not for records of format 1, for
 * dead letters that its token may not see, and for zstd if its version of Fetch came before that codec.
 */
record ClientView(String topic, Rights rights, boolean readsZstd) {
    /** What a record's lengths and deltas can take in a batch beyond what they took before. */
    private static final int MAX_GROWTH_BYTES = 16;

    private static final int MAX_GROWTH_BYTES_PER_HEADER = 2;

    boolean takesAsStored(Records stored) {
        return canRead(stored) && rights.seesAllOf(topic, stored);
    }

    static boolean mayExpand(Records stored) {
        return has(stored, codec -> codec != Codec.NONE);
    }

    /** Returns batches for the start of the range, or all of it. They fit in {@code maxBytes}, unless one stored batch or one message is larger. */
    Records convert(Records stored, int maxBytes, Decompressor decompressor) throws RequestException, IOException {
        try {
            Records shown = rights.shown(topic, stored, decompressor);
            boolean hasGrown = shown.sizeBytes() > Math.max(maxBytes, stored.sizeBytes());
            return canRead(shown) && !hasGrown ? shown.limit(maxBytes) : asPlainBatch(shown, maxBytes, decompressor);
        } catch (UncheckedIOException invalid) {
            throw new IOException(invalid.getMessage(), invalid);
        }
    }

    private boolean canRead(Records records) {
        return records.format() == SegmentFormat.V2 && (readsZstd || !has(records, codec -> codec == Codec.ZSTD));
    }

    private static boolean has(Records records, Predicate<Codec> wanted) {
        for (BatchCursor batch = records.batches(); records.format() == SegmentFormat.V2 && batch.next(); ) {
            if (wanted.test(batch.codec())) {
                return true;
            }
        }
        return false;
    }

    /** The first message goes whatever its size. */
    private static Records asPlainBatch(Records records, int maxBytes, Decompressor decompressor) {
        Format2Builder batch = new Format2Builder(Math.clamp(maxBytes, 0, records.sizeBytes()));
        long next = records.firstOffset();
        long end = records.endOffset();
        for (RecordCursor record = records.cursor(decompressor); record.next(); ) {
            long growth = MAX_GROWTH_BYTES + (long) MAX_GROWTH_BYTES_PER_HEADER * record.headerCount();
            if (batch.count() > 0 && batch.sizeBytes() + growth + record.size() > maxBytes) {
                end = next;
                break;
            }
            batch.skip((int) (record.offset() - next)).add(record);
            next = record.offset() + 1;
        }
        return batch.skip((int) (end - next)).build(null).numberFrom(records.firstOffset());
    }
}
