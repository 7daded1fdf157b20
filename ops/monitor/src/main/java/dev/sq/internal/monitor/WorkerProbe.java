package dev.sq.internal.monitor;

import dev.sq.internal.access.Caller;
import dev.sq.internal.client.ClusterLink;
import java.time.Duration;
import java.util.Optional;

/** Looks into a process that only works for a cluster. How its work goes is for the controller to report. */
final class WorkerProbe implements Probe {
    private static final Duration PATIENCE = Duration.ofSeconds(4);

    private final SharedQuery<Boolean> reach;

    WorkerProbe(ClusterLink link) {
        // Whatever the key, a read of the registry takes a majority.
        reach = new SharedQuery<>(
                "the cluster",
                Duration.ZERO,
                () -> link.cluster().registry().get("_sq/ready").isPresent());
    }

    @Override
    public Optional<String> whyNotAlive() {
        return Optional.empty();
    }

    @Override
    public Optional<String> whyNotReady() throws InterruptedException {
        return reach.ask(PATIENCE).await().isPresent()
                ? Optional.empty()
                : Optional.of("the cluster cannot be reached");
    }

    @Override
    public boolean addTo(Exposition out, Caller caller) throws InterruptedException {
        return whyNotReady().isEmpty();
    }
}
