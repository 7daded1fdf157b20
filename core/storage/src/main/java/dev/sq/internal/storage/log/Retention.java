package dev.sq.internal.storage.log;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.storage.segment.Segment;
import java.util.OptionalLong;

/** How much of a partition to keep. Whole closed segments are dropped, oldest first. Zero means no limit. */
public record Retention(long maxAgeMillis, long maxBytes) {
    public static final Retention FOREVER = new Retention(0, 0);

    /** Returns the offset at which the log would start without its oldest segment, if that one is due to go. */
    public OptionalLong nextStart(LogView log, long wallMillis) {
        Segment oldest = log.oldestShipped().or(log::oldestLocal).orElse(null);
        boolean due = oldest != null
                && ((maxAgeMillis > 0 && wallMillis - oldest.closedMillis() >= maxAgeMillis)
                        || (maxBytes > 0 && log.sizeBytes() - oldest.sizeBytes() >= maxBytes));
        return due ? OptionalLong.of(requireNonNull(oldest).endOffset()) : OptionalLong.empty();
    }
}
