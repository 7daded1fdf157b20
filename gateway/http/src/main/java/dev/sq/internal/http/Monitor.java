package dev.sq.internal.http;

import dev.sq.internal.access.Caller;
import java.io.IOException;
import java.io.OutputStream;
import java.util.Optional;

/** What a process says about itself. Each call ends within seconds, whatever state the cluster is in. */
public interface Monitor {
    /** A fault that only a restart mends. Anyone may see the text. */
    Optional<String> whyNotAlive() throws InterruptedException;

    /** Why clients should go elsewhere for now. Anyone may see the text. */
    Optional<String> whyNotReady() throws InterruptedException;

    /** Writes what the caller may see, in Prometheus's text format. */
    void writeMetrics(Caller caller, OutputStream out) throws IOException, InterruptedException;
}
