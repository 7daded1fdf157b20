package dev.sq.internal.io.sim;

import dev.sq.internal.io.EventLoop;
import dev.sq.internal.io.Jobs;
import dev.sq.internal.io.Promise;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.function.Supplier;

/** The loops and jobs of one run of a program. When it dies, all that it had scheduled dies too. */
final class SimProcess {
    private final SimWorld world;
    private final Supplier<Duration> slowestJob;
    private final Runnable onCrash;
    private final Queue<Runnable> frozen = new ArrayDeque<>();
    private boolean alive = true;
    private boolean dying;
    private boolean paused;
    private boolean inTask;
    private boolean mayBlock;

    SimProcess(SimWorld world, Supplier<Duration> slowestJob, Runnable onCrash) {
        this.world = world;
        this.slowestJob = slowestJob;
        this.onCrash = onCrash;
    }

    EventLoop loop(boolean blocking) {
        return new EventLoop() {
            @Override
            public void execute(Runnable task) {
                schedule(Duration.ZERO, task);
            }

            @Override
            public Timer schedule(Duration delay, Runnable task) {
                boolean[] cancelled = {false};
                Timer timer = world.schedule(
                        delay,
                        () -> run(blocking, () -> {
                            if (!cancelled[0]) {
                                task.run();
                            }
                        }));
                return () -> {
                    cancelled[0] = true;
                    timer.cancel();
                };
            }
        };
    }

    /** A job runs in one piece after a random wait, and its result arrives after another, so jobs overtake each other. */
    Jobs jobs() {
        return new Jobs() {
            @Override
            public <T> Promise<T> call(Job<T> job) {
                Promise<T> promise = new Promise<>();
                later(true, () -> {
                    try {
                        T result = job.run();
                        later(false, () -> promise.succeed(result));
                    } catch (IOException failure) {
                        later(false, () -> promise.fail(failure));
                    }
                });
                return promise;
            }
        };
    }

    void pause(Duration duration) {
        paused = true;
        world.schedule(duration, () -> {
            paused = false;
            while (!frozen.isEmpty()) {
                frozen.remove().run();
            }
        });
    }

    /** Ends the process when the running task has unwound. */
    SimulatedCrash die() {
        dying = true;
        return new SimulatedCrash();
    }

    void kill() {
        alive = false;
    }

    boolean isInTask() {
        return inTask;
    }

    boolean mayBlock() {
        return mayBlock;
    }

    private void later(boolean blocking, Runnable task) {
        world.schedule(world.between(Duration.ZERO, slowestJob.get().dividedBy(2)), () -> run(blocking, task));
    }

    private void run(boolean blocking, Runnable task) {
        if (!alive) {
            return;
        }
        if (paused) {
            frozen.add(() -> run(blocking, task));
            return;
        }
        inTask = true;
        mayBlock = blocking;
        try {
            task.run();
        } catch (SimulatedCrash crash) {
            // Handled below, since a library may have caught it on the way.
        } finally {
            inTask = false;
        }
        if (dying) {
            onCrash.run();
        }
    }
}
