package dev.sq.internal.lake.upkeep;

import dev.sq.internal.lake.table.Lake;
import java.io.IOException;

/** Leaves no copy of what the tables no longer hold: not in a derived table, an old snapshot, an orphan or a cache. */
record Purge(Lake lake, Derivation derivation, Sweep sweep) {
    void run() throws IOException, InterruptedException {
        Failures failures = new Failures();
        derivation.refreshOrEmptyAll(failures);
        sweep.purge();
        failures.throwIfAny();
        lake.catalog().update(state -> state.setPurges(state.getPurges() + 1));
    }
}
