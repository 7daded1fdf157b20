package dev.sq.internal.lake.upkeep;

import dev.sq.internal.client.PoisonGuard;
import dev.sq.internal.lake.table.View;
import dev.sq.internal.query.QueryException;
import java.io.IOException;
import java.time.Duration;
import java.util.Optional;

/**
 * Work that is done again and again.
 *
 * @param basis when this changes, the job is due at once
 * @param input all that its result depends on, so that it is not done again for the same; empty if the time counts too
 */
record Job(String name, Object basis, Optional<?> input, Duration interval, Step step) {
    /** A part of a job. */
    interface Step {
        /** Returns whether there is more to do now. */
        boolean run(View view) throws QueryException, IOException, InterruptedException;
    }

    /** All of a job. */
    interface Whole {
        void run(View view) throws QueryException, IOException, InterruptedException;
    }

    static Job every(Duration interval, String name, Whole work) {
        return new Job(name, "", Optional.empty(), interval, view -> {
            work.run(view);
            return false;
        });
    }

    /** Does one step, unless the job has been set aside. Returns whether there is more to do now. */
    boolean runUnder(PoisonGuard guard, View view) throws Exception {
        return guard.run("the lake's " + name, basis.toString().hashCode(), () -> step.run(view));
    }

    Job dependingOn(Object newBasis, Optional<?> newInput) {
        return new Job(name, newBasis, newInput, interval, step);
    }
}
