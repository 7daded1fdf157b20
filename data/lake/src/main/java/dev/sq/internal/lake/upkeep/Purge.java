package dev.sq.internal.lake.upkeep;

import dev.sq.internal.lake.table.Lake;

/** Leaves no copy of what the tables no longer hold: not in a derived table, an old snapshot, an orphan or a cache. */
record Purge(Lake lake, Derivation derivation, Sweep sweep) {
    void run() throws InterruptedException {
        derivation.refreshOrEmptyAll();
        sweep.expireSnapshotsBefore(Long.MAX_VALUE);
        sweep.deleteUnusedNow();
        lake.catalog().update(state -> state.setPurges(state.getPurges() + 1));
    }
}
