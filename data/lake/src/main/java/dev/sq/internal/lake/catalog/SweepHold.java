package dev.sq.internal.lake.catalog;

/**
 * Asks the sweep not to fence off one transaction, which has been fenced before and may be too slow to fit between two
 * sweeps. It covers only files that are listed after it was taken, so a series of holds cannot starve the sweep. Nothing
 * but progress depends on it: an erasure ignores it, and so does the sweep once its worker has lost its lease.
 */
public final class SweepHold implements AutoCloseable {
    private final Catalog catalog;
    private final String name;

    /** The transaction must begin after this. */
    public SweepHold(Catalog catalog, String worker, String topicId) {
        this.catalog = catalog;
        name = worker + "/" + topicId;
        catalog.update(state -> state.putSweepHolds(name, state.getSequence() + 1));
    }

    /** The registry key that the holder has for as long as it lives. */
    public static String leaseOf(String name) {
        return Stored.WORKERS + name.substring(0, name.lastIndexOf('/'));
    }

    @Override
    public void close() {
        catalog.update(state -> state.removeSweepHolds(name));
    }
}
