package dev.sq.rhai.internal.library;

import static dev.sq.rhai.internal.library.Type.NUMBER;
import static dev.sq.rhai.internal.library.Type.TIMESTAMP;
import static dev.sq.rhai.internal.value.Unit.UNIT;

import dev.sq.rhai.internal.runtime.Errors;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.value.FloatText;
import dev.sq.rhai.internal.value.Timestamp;
import java.util.List;
import java.util.concurrent.locks.LockSupport;

/** Timestamps, which measure time that passes and know no dates, and {@code sleep}. */
final class TimeFunctions {
    private static final long NANOS_PER_OPERATION = 1_000;
    private static final long NANOS_BETWEEN_CHECKS = 10_000_000;
    /** About 70 years, which leaves differences between timestamps room in 64 bits. */
    private static final double MAX_NANOS = 0x1p61;

    private TimeFunctions() {}

    static void addTo(Definitions library) {
        library.addRaw("timestamp", List.of(), (frame, values) -> Timestamp.now());
        library.property("elapsed", TIMESTAMP, (frame, time) -> {
            double seconds = Timestamp.now().secondsSince(time);
            if (seconds < 0) {
                throw Errors.arithmetic("The timestamp is later than now");
            }
            return seconds;
        });
        library.add("-", TIMESTAMP, TIMESTAMP, (frame, later, earlier) -> later.secondsSince(earlier));
        library.add("+", TIMESTAMP, NUMBER, (frame, time, seconds) -> plus(time, seconds));
        library.add("-", TIMESTAMP, NUMBER, (frame, time, seconds) -> plus(time, -seconds));
        library.add("sleep", NUMBER, TimeFunctions::sleep);
    }

    private static Timestamp plus(Timestamp time, double seconds) {
        double nanos = seconds * Timestamp.NANOS_PER_SECOND;
        if (Double.isNaN(nanos) || Math.abs((double) (time.nanos() - System.nanoTime()) + nanos) > MAX_NANOS) {
            throw Errors.arithmetic("Timestamp overflow when adding " + FloatText.display(seconds) + " seconds");
        }
        return new Timestamp(time.nanos() + Math.round(nanos));
    }

    /** Sleeping costs operations, so that a limit on them also bounds how long a script holds its thread. */
    private static Object sleep(Frame frame, double seconds) {
        long nanos = (long) Math.min(Math.max(0, seconds) * Timestamp.NANOS_PER_SECOND, MAX_NANOS);
        frame.run.charge(nanos / NANOS_PER_OPERATION + (nanos > 0 ? 100 : 0));
        long start = System.nanoTime();
        for (long left = nanos; left > 0; left = nanos - (System.nanoTime() - start)) {
            LockSupport.parkNanos(Math.min(left, NANOS_BETWEEN_CHECKS));
            frame.run.checkCancelled();
        }
        return UNIT;
    }
}
