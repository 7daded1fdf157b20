package dev.sq.internal.sim;

import dev.sq.internal.io.Promise;
import dev.sq.internal.io.sim.SimWorld;
import java.time.Duration;

/** A client that takes one step after another, through any node, and checks each answer as it comes. */
abstract class Client {
    final Simulation simulation;
    final SimWorld world;
    private final Duration longestPause;
    private long successes;
    private String lastFailure = "none";
    private boolean stopped;

    Client(Simulation simulation, Duration longestPause) {
        this.simulation = simulation;
        this.longestPause = longestPause;
        world = simulation.world();
    }

    abstract Promise<?> step();

    final void start() {
        world.schedule(world.between(Duration.ZERO, longestPause), () -> {
            if (!stopped) {
                Promise<?> step = step();
                step.onResult(_ -> successes++, failure -> lastFailure = failure.toString());
                step.whenDone(this::start);
            }
        });
    }

    /** Once the cluster is healed, waits until this client is served again, and stops it. */
    void finish() {
        long before = successes;
        simulation.await(this::toString, () -> successes > before);
        stopped = true;
    }

    @Override
    public String toString() {
        return getClass().getSimpleName() + ", whose last failure was " + lastFailure;
    }
}
