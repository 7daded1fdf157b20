package dev.sq.internal.io;

import java.lang.System.Logger.Level;

/** Logs a recurring problem at once, and then at most once a minute with a count of the repeats. Not thread-safe. */
public final class ThrottledLog {
    private static final long QUIET_MILLIS = 60_000;

    private final System.Logger log;
    private final Clock clock;
    private long quietUntilMillis = Long.MIN_VALUE;
    private long repeats;

    public ThrottledLog(System.Logger log, Clock clock) {
        this.log = log;
        this.clock = clock;
    }

    public void log(Level level, String message) {
        if (clock.monotonicMillis() < quietUntilMillis) {
            repeats++;
            return;
        }
        log.log(level, repeats == 0 ? message : message + " (and " + repeats + " more like it)");
        quietUntilMillis = clock.monotonicMillis() + QUIET_MILLIS;
        repeats = 0;
    }
}
