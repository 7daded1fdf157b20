package dev.sq.internal.broker.read;

import java.time.Duration;
import java.util.Optional;

/**
 * How much one fetch gives, and how long it waits. Its first piece goes whatever its size, so that a reader can always
 * move on.
 *
 * @param minBytes less than this is given only when the wait is over, or when there is more to read at once
 * @param maxWait absent if the fetch waits for as long as it takes
 */
public record FetchLimits(int maxBytes, int minBytes, int maxPieces, Optional<Duration> maxWait) {
    public FetchLimits {
        if (maxBytes < 1 || maxPieces < 1) {
            throw new IllegalArgumentException("a fetch must have room for something");
        }
    }

    /** Takes a client's numbers as they come, including those that are zero or negative. */
    public static FetchLimits of(int maxBytes, int minBytes, Duration maxWait) {
        return new FetchLimits(Math.max(1, maxBytes), minBytes, Integer.MAX_VALUE, Optional.of(maxWait));
    }

    /** The next piece of any partition, whenever there is one. */
    public static FetchLimits nextPiece(int maxBytes) {
        return new FetchLimits(maxBytes, 1, 1, Optional.empty());
    }
}
