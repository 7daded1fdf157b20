package dev.sq.internal.io.sim;

import dev.sq.internal.io.Io;
import dev.sq.internal.io.Jobs;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** A machine with a disk, on which one process at a time runs until it is killed or the power fails. */
public final class SimMachine {
    /** How a process ends. */
    public enum Crash {
        /** What was written stays in the page cache, as after {@code kill -9}. */
        KILL,
        /** Whatever was not synced may be lost or torn. */
        POWER_LOSS
    }

    private final SimWorld world;
    private final SimFileSystem disk;
    private @Nullable SimProcess process;
    private long steps;
    private long crashAtStep = -1;
    private Crash plannedCrash = Crash.POWER_LOSS;
    private Duration slowestJob = Duration.ofMillis(2);
    private Duration slowestRead = Duration.ZERO;
    private double overlapChance;
    private long skewMillis;
    private double clockRate = 1;
    private long tasks;

    public SimMachine(SimWorld world) {
        this.world = world;
        disk = new SimFileSystem(world.random().split(), this::step, this::beforeDiskAccess);
    }

    public SimFileSystem disk() {
        return disk;
    }

    /** Starts a new process. */
    public Io boot() {
        if (process != null) {
            throw new IllegalStateException("a process is running");
        }
        SimClock clock = new SimClock(world, () -> skewMillis, clockRate);
        SimProcess started = new SimProcess(world, this, clock);
        process = started;
        Jobs jobs = started.jobs();
        return new Io(
                started.loop(false),
                started.loop(true),
                clock,
                world.random().split(),
                disk,
                started.writes(),
                started.writes(),
                started.reads(),
                jobs,
                jobs);
    }

    public boolean isRunning() {
        return process != null;
    }

    /** Ends the process now. Power can also fail while none is running. */
    public void crash(Crash how) {
        if (process != null) {
            process.kill();
        }
        process = null;
        crashAtStep = -1;
        disk.releaseLocks();
        if (how == Crash.POWER_LOSS) {
            disk.losePower();
        }
    }

    /** Lets {@code count} more steps of I/O happen, and ends the process in place of the next. */
    public void crashAfterSteps(long count, Crash how) {
        crashAtStep = steps + count;
        plannedCrash = how;
    }

    public void cancelPlannedCrash() {
        crashAtStep = -1;
    }

    /** Freezes the process for a while, as {@code SIGSTOP} does. */
    public void pause(Duration duration) {
        if (process != null) {
            process.pause(duration);
        }
    }

    public boolean isPaused() {
        return process != null && process.isPaused();
    }

    public void slowJobsTo(Duration slowest) {
        slowestJob = slowest;
    }

    /** Lets read jobs wait this long, and gives a write that comes meanwhile this chance to run in the middle of one. */
    public void overlapReads(Duration slowest, double chance) {
        slowestRead = slowest;
        overlapChance = chance;
    }

    /** Makes the wall clock jump, so that it is {@code skew} ahead of the true time, or behind it if that is negative. */
    public void setClockSkew(Duration skew) {
        skewMillis = skew.toMillis();
    }

    /** Makes the monotonic clock and the timers of later processes run {@code rate} times as fast as the true time. */
    public void setClockRate(double rate) {
        clockRate = rate;
    }

    /** How many tasks this machine has run. While this stays the same, so does the state of its process. */
    public long tasks() {
        return tasks;
    }

    /** How many steps of I/O, each a change to a disk or to an object store, this machine has taken. */
    public long steps() {
        return steps;
    }

    /** Counts one step of I/O, or crashes in its place. Steps that a test takes itself do not count. */
    void step() {
        checkMayBlock();
        if (process != null && process.isInTask()) {
            if (steps == crashAtStep) {
                throw process.die();
            }
            steps++;
        }
    }

    void countTask() {
        tasks++;
    }

    void crashAsPlanned() {
        crash(plannedCrash);
    }

    Duration slowestJob() {
        return slowestJob;
    }

    Duration slowestRead() {
        return slowestRead.compareTo(slowestJob) > 0 ? slowestRead : slowestJob;
    }

    double overlapChance() {
        return overlapChance;
    }

    private void beforeDiskAccess() {
        checkMayBlock();
        if (process != null) {
            process.beforeDiskAccess();
        }
    }

    void checkMayBlock() {
        if (process != null && process.isInTask() && !process.mayBlock()) {
            throw new IllegalStateException("a blocking call on the event loop");
        }
    }
}
