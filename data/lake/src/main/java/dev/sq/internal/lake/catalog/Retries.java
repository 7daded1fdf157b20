package dev.sq.internal.lake.catalog;

import java.time.Duration;
import java.util.Optional;

/** Counts the attempts of one job that have failed in a row. For one thread. */
public final class Retries {
    /** Now and then a commit loses to a competing one, which is no cause for concern. */
    private static final int CONFLICTS_THAT_ARE_NORMAL = 2;

    private final Duration shortestPause;
    private final int maxDoublings;
    private int failures;
    private int conflicts;

    public Retries(Duration shortestPause, int maxDoublings) {
        this.shortestPause = shortestPause;
        this.maxDoublings = maxDoublings;
    }

    public void succeeded() {
        failures = 0;
        conflicts = 0;
    }

    /** Whether an attempt has failed since the last that succeeded. */
    public boolean hasFailed() {
        return failures > 0;
    }

    /** Returns how long to wait. */
    public Duration failed() {
        return shortestPause.multipliedBy(1L << Math.min(failures++, maxDoublings));
    }

    /** Returns the failure to report, once conflicts keep the job from making progress. */
    public Optional<LakeException> conflicted(RuntimeException conflict) {
        return ++conflicts <= CONFLICTS_THAT_ARE_NORMAL
                ? Optional.empty()
                : Optional.of(LakeException.unavailable("its commits keep being refused: " + conflict.getMessage()));
    }
}
