package dev.sq.internal.storage.log;

import dev.sq.internal.record.Records;
import java.util.List;

/** Hears what a log does, on the event loop. */
public interface LogListener {
    /** These records have their offsets and are being written. They are not durable yet. */
    default void writing(List<Records> group) {}

    /** Those records could not be written, and their offsets are free again. Every waiting append fails too. */
    default void writeFailed(Exception cause) {}

    /** The log's view may be different. */
    default void changed() {}
}
