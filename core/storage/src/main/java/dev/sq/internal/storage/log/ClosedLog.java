package dev.sq.internal.storage.log;

import dev.sq.internal.io.Clock;
import dev.sq.internal.record.Records;
import dev.sq.internal.storage.segment.PartitionFolder;
import java.io.IOException;
import java.util.Optional;

/** The local log of a partition that no replica has open. Blocking code. */
public final class ClosedLog {
    private static final int READ_BYTES = 256 * 1024;

    private final LogWriter writer;

    private ClosedLog(LogWriter writer) {
        this.writer = writer;
    }

    /** Recovers the log as a start would, or returns nothing if the folder has none. */
    public static Optional<ClosedLog> open(PartitionFolder folder, boolean isTiered, Clock clock) throws IOException {
        boolean[] hasLog = {folder.files().exists(folder.checkpoint())};
        folder.listSegments(_ -> hasLog[0] = true);
        return hasLog[0]
                ? Optional.of(
                        new ClosedLog(new LogRecovery(folder, LogSettings.DEFAULT.withTiering(isTiered), clock).open()))
                : Optional.empty();
    }

    public LogView view() {
        return writer.view();
    }

    /** Makes {@code offset} the start of the log, in every tier. */
    public void deleteBefore(long offset) throws IOException {
        writer.deleteBefore(offset);
    }

    /** Returns at least the record at {@code offset}, and none at or after {@code endOffset}. */
    public Records read(long offset, long endOffset) throws IOException {
        return writer.reader().read(view(), ReadRange.of(offset, endOffset, READ_BYTES));
    }
}
