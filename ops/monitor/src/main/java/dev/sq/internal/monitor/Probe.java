package dev.sq.internal.monitor;

import dev.sq.internal.access.Caller;
import java.util.Optional;

/** What differs between watching a node and watching a worker. */
interface Probe {
    Optional<String> whyNotAlive() throws InterruptedException;

    Optional<String> whyNotReady() throws InterruptedException;

    /** Adds its own metrics, and returns whether it is ready. */
    boolean addTo(Exposition out, Caller caller) throws InterruptedException;
}
