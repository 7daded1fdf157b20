package dev.sq.internal.io.real;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.sq.internal.io.EventLoop;
import java.time.Duration;
import java.util.Comparator;
import java.util.NavigableSet;
import java.util.Queue;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * An event loop on a thread of its own. Adding a task takes no lock, and wakes the thread only if it sleeps. Once it has
 * stopped, it drops the tasks it is given.
 */
final class RealEventLoop implements EventLoop {
    /** How many tasks run between two looks at the clock. */
    private static final int TASKS_PER_TURN = 64;

    /** Keeps the sum of a time and a delay from overflowing. */
    private static final long LONGEST_DELAY_NANOS = Long.MAX_VALUE / 4;

    private final Queue<Runnable> tasks = new ConcurrentLinkedQueue<>();
    private final AtomicBoolean isAsleep = new AtomicBoolean();
    private final long startNanos = System.nanoTime();
    private final Consumer<Throwable> onBug;
    private final Thread thread;
    private volatile boolean isStopping;

    /** Only the loop's thread touches the timers. */
    private final NavigableSet<Scheduled> timers = new TreeSet<>(
            Comparator.comparingLong((Scheduled timer) -> timer.dueNanos).thenComparingLong(timer -> timer.number));

    private long timersMade;

    /** The thread of a loop that must not block, which lets blocking calls recognise and refuse it. */
    private static final class NonBlockingThread extends Thread {
        NonBlockingThread(Runnable body, String name) {
            super(body, name);
        }
    }

    private final class Scheduled implements Timer, Runnable {
        private final long dueNanos;
        private long number;
        private volatile @Nullable Runnable task;

        Scheduled(long dueNanos, Runnable task) {
            this.dueNanos = dueNanos;
            this.task = task;
        }

        void enlist() {
            if (task != null) {
                number = ++timersMade;
                timers.add(this);
            }
        }

        @Override
        public void run() {
            Runnable due = task;
            task = null;
            if (due != null) {
                due.run();
            }
        }

        @Override
        public void cancel() {
            if (task != null) {
                task = null;
                onLoop(() -> timers.remove(this));
            }
        }
    }

    private RealEventLoop(BiFunction<Runnable, String, Thread> threads, String name, Consumer<Throwable> onBug) {
        this.onBug = onBug;
        thread = threads.apply(this::runUntilStopped, name);
        thread.setDaemon(true);
    }

    static RealEventLoop nonBlocking(String name, Consumer<Throwable> onBug) {
        return new RealEventLoop(NonBlockingThread::new, name, onBug).start();
    }

    static RealEventLoop blocking(String name, Consumer<Throwable> onBug) {
        return new RealEventLoop(Thread::new, name, onBug).start();
    }

    private RealEventLoop start() {
        thread.start();
        return this;
    }

    static void checkMayBlock() {
        if (Thread.currentThread() instanceof NonBlockingThread) {
            throw new IllegalStateException("a blocking call on the event loop");
        }
    }

    @Override
    public void execute(Runnable task) {
        if (!isStopping) {
            tasks.add(task);
            if (isAsleep.get() && isAsleep.compareAndSet(true, false)) {
                LockSupport.unpark(thread);
            }
        }
    }

    @Override
    public Timer schedule(Duration delay, Runnable task) {
        Scheduled timer = new Scheduled(now() + Math.clamp(NANOSECONDS.convert(delay), 0, LONGEST_DELAY_NANOS), task);
        onLoop(timer::enlist);
        return timer;
    }

    private void onLoop(Runnable action) {
        if (thread.equals(Thread.currentThread())) {
            action.run();
        } else {
            execute(action);
        }
    }

    private void runUntilStopped() {
        try {
            while (!isStopping || !tasks.isEmpty()) {
                long idleNanos = queueDueTimers();
                if (!runTasks()) {
                    sleep(idleNanos);
                }
            }
        } catch (Throwable bug) {
            // The state can no longer be trusted, so nothing more may run against it.
            isStopping = true;
            reportIfOutOfMemory(bug);
            tasks.clear();
            onBug.accept(bug);
        }
    }

    /**
     * Returns how long it is until the next timer. One that is due takes its turn behind the waiting tasks, so that on a busy
     * loop a time-out does not overtake the answer that came in time.
     */
    private long queueDueTimers() {
        long now = now();
        while (!timers.isEmpty() && timers.first().dueNanos <= now) {
            execute(timers.removeFirst());
        }
        return timers.isEmpty() ? LONGEST_DELAY_NANOS : timers.first().dueNanos - now;
    }

    /** Returns whether there were any. */
    private boolean runTasks() {
        for (int count = 0; count < TASKS_PER_TURN; count++) {
            Runnable task = tasks.poll();
            if (task == null) {
                return count > 0;
            }
            task.run();
        }
        return true;
    }

    private void sleep(long nanos) {
        isAsleep.set(true);
        if (tasks.isEmpty() && !isStopping) {
            // A flag that a task has left set would end every sleep at once.
            Thread.interrupted();
            LockSupport.parkNanos(this, nanos);
        }
        isAsleep.set(false);
    }

    private long now() {
        return System.nanoTime() - startNanos;
    }

    /** The usual way to report a bug takes heap, and its failure would go unseen. The thread's handler needs none. */
    static void reportIfOutOfMemory(Throwable bug) {
        if (bug instanceof OutOfMemoryError) {
            Thread thread = Thread.currentThread();
            thread.getUncaughtExceptionHandler().uncaughtException(thread, bug);
        }
    }

    /** Lets the waiting tasks run, and no timers or later tasks. */
    void stop() {
        isStopping = true;
        LockSupport.unpark(thread);
    }

    void awaitStop(Duration limit) throws InterruptedException {
        thread.join(limit);
    }
}
