package dev.sq.workers;

import static java.util.Objects.requireNonNull;

import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.Map;

/**
 * Starts components in order, runs them until one ends or a stop is asked for, and stops them in reverse order.
 *
 * {@snippet :
 * new Lifecycle().add("store", store).add("http", http).stopWithin(Duration.ofSeconds(20)).runUntilSignal();
 * }
 */
public final class Lifecycle {
    private final Map<String, Component> components = new LinkedHashMap<>();
    private Duration stopDeadline = Duration.ofSeconds(30);

    /** Creates a lifecycle with no components and 30 seconds to stop. */
    public Lifecycle() {}

    /** Adds a component, to start after those added before it. */
    public Lifecycle add(String name, Component component) {
        if (components.putIfAbsent(name, requireNonNull(component)) != null) {
            throw new IllegalArgumentException("there is already a component named " + name);
        }
        return this;
    }

    /** Sets how long all components together may take to stop. */
    public Lifecycle stopWithin(Duration deadline) {
        if (!deadline.isPositive()) {
            throw new IllegalArgumentException("the deadline must be positive, not " + deadline);
        }
        stopDeadline = deadline;
        return this;
    }

    /** Like {@link #run}, stopping on SIGINT or SIGTERM. A second signal ends the process at once. */
    public void runUntilSignal() throws LifecycleException, InterruptedException {
        CancellationToken signalled = new CancellationToken();
        try (var signals = Signals.cancelOnTermination(signalled)) {
            run(signalled);
        }
    }

    /**
     * Runs the components until {@code stop} is cancelled or one of them ends, and returns when all have stopped.
     *
     * @throws LifecycleException for the first failure, or when the deadline passes. A component that is still busy
     *     then is interrupted and left behind, and those before it are not stopped, since it may still use them.
     * @throws InterruptedException after stopping the components
     */
    public void run(CancellationToken stop) throws LifecycleException, InterruptedException {
        new LifecycleRun(new LinkedHashMap<>(components), stop.child()).execute(stopDeadline);
    }
}
