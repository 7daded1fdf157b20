package dev.sq.internal.io.sim;

/** Unwinds the job during which its process died. */
final class SimulatedCrash extends Error {
    SimulatedCrash() {
        super("the simulated process died", null, false, false);
    }
}
