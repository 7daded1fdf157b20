package dev.sq.internal.storage.log;

import java.io.IOException;

/** The log does not hold the offset, or no longer does. */
public final class OffsetOutOfRangeException extends IOException {
    public OffsetOutOfRangeException(Object partition, long offset, long startOffset, long endOffset) {
        super("offset %d is out of range for %s: the earliest is %d and the latest is %d"
                .formatted(offset, partition, startOffset, endOffset));
    }
}
