package dev.sq.internal.io.sim;

import dev.sq.internal.io.Clock;
import dev.sq.internal.io.EventLoop;
import dev.sq.internal.io.Promise;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** Virtual time and the events that wait for it. The same seed gives the same run. */
public final class SimWorld implements Clock, EventLoop {
    private static final long START_WALL_MILLIS = 1_700_000_000_000L;

    /** Most timers are time-outs that get cancelled. They wait apart, so that the busy queue stays small. */
    private static final long SOON_MICROS = 50_000;

    private final Queue<Event> immediate = new ArrayDeque<>();
    private final Queue<Event> soon = new PriorityQueue<>();
    private final Queue<Event> later = new PriorityQueue<>();
    private final SplittableRandom random;
    private Runnable afterStep = () -> {};
    private long nowMicros;
    private long scheduled;
    private long traceHash;

    private static final class Event implements Timer, Comparable<Event> {
        private final long micros;
        private final long number;
        private @Nullable Runnable task;

        Event(long micros, long number, Runnable task) {
            this.micros = micros;
            this.number = number;
            this.task = task;
        }

        @Override
        public void cancel() {
            task = null;
        }

        @Override
        public int compareTo(Event other) {
            return micros == other.micros ? Long.compare(number, other.number) : Long.compare(micros, other.micros);
        }
    }

    public SimWorld(long seed) {
        random = new SplittableRandom(seed);
    }

    public SplittableRandom random() {
        return random;
    }

    public boolean chance(double probability) {
        return probability > 0 && random.nextDouble() < probability;
    }

    /** Returns a duration from {@code min} to {@code max}. */
    public Duration between(Duration min, Duration max) {
        return Duration.ofNanos(random.nextLong(min.toNanos(), max.toNanos() + 1));
    }

    /** Runs {@code check} after every event from now on. */
    public void afterEveryStep(Runnable check) {
        afterStep = check;
    }

    /** Mixes a fact of the run into {@link #traceHash}. */
    public void trace(long fact) {
        traceHash = Long.rotateLeft(traceHash * 0x9E3779B97F4A7C15L, 23) ^ fact;
    }

    /** Sums up the time and order of all events so far. */
    public long traceHash() {
        return traceHash;
    }

    @Override
    public long wallMillis() {
        return START_WALL_MILLIS + monotonicMillis();
    }

    @Override
    public long monotonicMicros() {
        return nowMicros;
    }

    @Override
    public void execute(Runnable task) {
        schedule(Duration.ZERO, task);
    }

    @Override
    public Timer schedule(Duration delay, Runnable task) {
        long delayMicros = Math.max(0, TimeUnit.MICROSECONDS.convert(delay));
        Event event = new Event(nowMicros + delayMicros, scheduled++, task);
        (delayMicros == 0 ? immediate : delayMicros < SOON_MICROS ? soon : later).add(event);
        return event;
    }

    /** Moves time on, running what falls due. */
    public void advance(Duration duration) {
        runUntil(() -> false, duration);
    }

    /** Runs until {@code condition} holds or {@code limit} has passed, and returns whether it holds. */
    public boolean runUntil(BooleanSupplier condition, Duration limit) {
        long endMicros = nowMicros + TimeUnit.MICROSECONDS.convert(limit);
        while (!condition.getAsBoolean()) {
            Queue<Event> events = earlier(earlier(immediate, soon), later);
            Event next = events.peek();
            if (next == null || next.micros > endMicros) {
                nowMicros = endMicros;
                return condition.getAsBoolean();
            }
            events.remove();
            if (next.task != null) {
                nowMicros = next.micros;
                trace(next.micros * 31 + next.number);
                next.task.run();
                afterStep.run();
            }
        }
        return true;
    }

    private static Queue<Event> earlier(Queue<Event> one, Queue<Event> other) {
        Event first = one.peek();
        Event second = other.peek();
        return second == null || (first != null && first.compareTo(second) < 0) ? one : other;
    }

    /** Runs until {@code promise} is complete, and returns its value or throws its failure. */
    public <T> T await(Promise<T> promise) throws Exception {
        if (!runUntil(promise::isDone, Duration.ofMinutes(5))) {
            throw new TimeoutException("still waiting after five simulated minutes");
        }
        List<T> values = new ArrayList<>();
        List<Exception> failures = new ArrayList<>();
        promise.onResult(values::add, failures::add);
        if (!failures.isEmpty()) {
            throw failures.getFirst();
        }
        return values.getFirst();
    }
}
