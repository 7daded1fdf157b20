package dev.sq.internal.lake.upkeep;

import dev.sq.internal.lake.table.View;
import dev.sq.internal.query.QueryException;
import java.io.IOException;
import java.time.Duration;

/**
 * Work that is done again and again.
 *
 * @param basis when this changes, the job is due at once
 */
record Job(String name, Object basis, Duration interval, Step step) {
    /** A part of a job. */
    interface Step {
        /** Returns whether there is more to do now. */
        boolean run(View view) throws QueryException, IOException, InterruptedException;
    }

    /** All of a job. */
    interface Whole {
        void run(View view) throws QueryException, IOException, InterruptedException;
    }

    static Job once(String name, Object basis, Duration interval, Whole work) {
        return new Job(name, basis, interval, view -> {
            work.run(view);
            return false;
        });
    }
}
