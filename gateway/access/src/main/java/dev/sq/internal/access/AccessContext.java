package dev.sq.internal.access;

import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.util.function.LongSupplier;

/** What every caller of a process is judged by, besides its token: the time, and the last reading of the registry. */
final class AccessContext {
    /** Longer than any election, so that only a process that is cut off stops taking tokens. */
    static final Duration TRUSTED_FOR = Duration.ofSeconds(30);

    private final InstantSource wallClock;
    private final LongSupplier monotonicNanos;
    private volatile long readNanos;
    private volatile DeadLetterTopics deadLetters = DeadLetterTopics.NONE;

    AccessContext(InstantSource wallClock, LongSupplier monotonicNanos) {
        this.wallClock = wallClock;
        this.monotonicNanos = monotonicNanos;
        readNanos = monotonicNanos.getAsLong();
    }

    static AccessContext ofThisMachine() {
        return new AccessContext(InstantSource.system(), System::nanoTime);
    }

    Instant now() {
        return wallClock.instant();
    }

    long nanos() {
        return monotonicNanos.getAsLong();
    }

    /** How long ago the last reading began. A revocation since then may have been missed. */
    Duration age() {
        return Duration.ofNanos(nanos() - readNanos);
    }

    boolean isStale() {
        return age().compareTo(TRUSTED_FOR) > 0;
    }

    DeadLetterTopics deadLetters() {
        return deadLetters;
    }

    void update(long beganNanos, DeadLetterTopics topics) {
        deadLetters = topics;
        readNanos = beganNanos;
    }
}
