package dev.sq.internal.io.sim;

import dev.sq.internal.io.EventLoop;
import dev.sq.internal.io.Jobs;
import dev.sq.internal.io.Promise;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.LinkedHashSet;
import java.util.Queue;
import java.util.SequencedSet;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The loops and jobs of one run of a program. When it dies, all that it had scheduled dies too. */
final class SimProcess {
    /** A read job seldom touches the disk more often than this. */
    private static final int ACCESSES_IN_A_READ = 12;

    private final SimWorld world;
    private final SimMachine machine;
    private final SimClock clock;
    private final Queue<Task> frozen = new ArrayDeque<>();
    private final SequencedSet<Task> waitingReads = new LinkedHashSet<>();
    private @Nullable Runnable overlappingWrite;
    private int accessesBeforeWrite;
    private boolean alive = true;
    private boolean dying;
    private boolean paused;
    private boolean inTask;
    private boolean mayBlock;

    SimProcess(SimWorld world, SimMachine machine, SimClock clock) {
        this.world = world;
        this.machine = machine;
        this.clock = clock;
    }

    EventLoop loop(boolean blocking) {
        return new EventLoop() {
            @Override
            public void execute(Runnable task) {
                schedule(Duration.ZERO, task);
            }

            @Override
            public Timer schedule(Duration delay, Runnable task) {
                return new Task(clock.trueLengthOf(delay), blocking, task);
            }
        };
    }

    /** Jobs that run in one piece. */
    Jobs jobs() {
        return jobs(job -> new Task(randomWait(machine.slowestJob()), true, job));
    }

    /** Jobs in the middle of which one of {@link #writes} may run. */
    Jobs reads() {
        return jobs(job -> waitingReads.add(new Task(randomWait(machine.slowestRead()), true, job)));
    }

    Jobs writes() {
        return jobs(job -> new Task(randomWait(machine.slowestJob()), true, () -> {
            if (!waitingReads.isEmpty() && world.chance(machine.overlapChance())) {
                runWithin(waitingReads.removeFirst(), job);
            } else {
                job.run();
            }
        }));
    }

    /** A job runs after a random wait, and its result arrives after another, so jobs overtake each other. */
    private Jobs jobs(Consumer<Runnable> submit) {
        return new Jobs() {
            @Override
            public <T> Promise<T> call(Job<T> job) {
                Promise<T> promise = new Promise<>();
                submit.accept(() -> {
                    try {
                        T result = job.run();
                        deliver(() -> promise.succeed(result));
                    } catch (IOException failure) {
                        deliver(() -> promise.fail(failure));
                    }
                });
                return promise;
            }
        };
    }

    private EventLoop.Timer deliver(Runnable result) {
        return new Task(randomWait(machine.slowestJob()), false, result);
    }

    private Duration randomWait(Duration slowest) {
        return Duration.ofNanos(world.random().nextLong(slowest.toNanos() / 2 + 1));
    }

    /** Runs a read now, and the whole of a write between two of its accesses to the disk, as another thread could. */
    private void runWithin(Task read, Runnable write) {
        read.cancel();
        overlappingWrite = write;
        accessesBeforeWrite = 1 + world.random().nextInt(ACCESSES_IN_A_READ);
        read.body.run();
        runOverlappingWrite();
    }

    void beforeDiskAccess() {
        if (overlappingWrite != null && accessesBeforeWrite-- == 0) {
            runOverlappingWrite();
        }
    }

    private void runOverlappingWrite() {
        Runnable write = overlappingWrite;
        overlappingWrite = null;
        if (write != null) {
            write.run();
        }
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

    boolean isPaused() {
        return paused;
    }

    boolean isInTask() {
        return inTask;
    }

    boolean mayBlock() {
        return mayBlock;
    }

    private final class Task implements Runnable, EventLoop.Timer {
        private final boolean blocking;
        private final Runnable body;
        private final EventLoop.Timer timer;
        private boolean cancelled;

        Task(Duration delay, boolean blocking, Runnable body) {
            this.blocking = blocking;
            this.body = body;
            timer = world.schedule(delay, this);
        }

        @Override
        public void cancel() {
            cancelled = true;
            timer.cancel();
        }

        @Override
        public void run() {
            if (!alive || cancelled) {
                return;
            }
            if (paused) {
                frozen.add(this);
                return;
            }
            if (blocking && !waitingReads.isEmpty()) {
                waitingReads.remove(this);
            }
            machine.countTask();
            inTask = true;
            mayBlock = blocking;
            try {
                body.run();
            } catch (SimulatedCrash crash) {
                // Handled below, since a library may have caught it on the way.
            } finally {
                inTask = false;
            }
            if (dying) {
                machine.crashAsPlanned();
            }
        }
    }
}
