package dev.sq.internal.storage.log;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.io.Clock;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.RecordCursor;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.segment.PartitionFolder;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/** A private log of small records that is read whole at each start. Blocking code, for one thread at a time. */
public final class Journal {
    private static final LogSettings SETTINGS = new LogSettings(Long.MAX_VALUE, Duration.ofMillis(Long.MAX_VALUE));
    private static final int READ_BYTES = 256 * 1024;

    private final LogWriter writer;

    private Journal(LogWriter writer) {
        this.writer = writer;
    }

    /** Opens the journal in a folder that exists. */
    public static Journal open(PartitionFolder folder, Clock clock) throws IOException {
        return new Journal(new LogRecovery(folder, SETTINGS, clock).open());
    }

    /** Returns every record, or throws {@link DataLossException} if any is damaged. */
    public List<ByteBuffer> readAll() throws IOException {
        List<ByteBuffer> values = new ArrayList<>();
        LogView log = writer.view();
        for (long offset = log.startOffset(); offset < log.endOffset(); ) {
            Records records = writer.reader().read(log, ReadRange.of(offset, log.endOffset(), READ_BYTES));
            for (RecordCursor record = records.cursor(); record.next(); ) {
                values.add(requireNonNull(record.value()));
            }
            offset = records.endOffset();
        }
        return values;
    }

    /** Adds the values durably, all or none. */
    public void append(List<byte[]> values) throws IOException {
        RecordBatch.Builder batch = RecordBatch.builder(
                SegmentFormat.V1,
                values.stream().mapToInt(value -> value.length + 40).sum());
        values.forEach(value -> batch.add(0, null, ByteBuffer.wrap(value), List.of()));
        writer.append(List.of(batch.build(null).numberFrom(writer.view().endOffset())));
    }

    /** Adds the values, and then drops all that came before them. A crash in between leaves both. */
    public void replace(List<byte[]> values) throws IOException {
        writer.rotate();
        long start = writer.view().endOffset();
        append(values);
        writer.deleteBefore(start);
    }

    /** Makes the checkpoint durable. Call this every few seconds, and before a stop. */
    public void flushCheckpoint() throws IOException {
        writer.flushCheckpoint();
    }
}
