package dev.sq.internal.bench;

import dev.sq.client.Compression;
import dev.sq.internal.bench.Contender.Topic;
import dev.sq.internal.bench.Scoreboard.Measure;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.locks.LockSupport;
import org.HdrHistogram.ConcurrentHistogram;
import org.HdrHistogram.Histogram;
import org.jspecify.annotations.Nullable;

/**
 * SQ alone, with JSON events at a fixed rate that are dealt to many partitions, so that each is a batch by itself. An
 * acknowledgement counts from when its message was due, so a stall cannot hide.
 */
final class QuietPartitions {
    private static final int MANY = 1000;
    private static final int MANY_PER_SECOND = 5000;
    private static final int MOST = 10_000;

    private static final int MEDIAN = 0;
    private static final int P99 = 1;
    private static final int CORES = 2;
    private static final int LIVE_HEAP = 3;

    private QuietPartitions() {}

    static void besideOne(Arena arena, Scoreboard board) throws Exception {
        Sq sq = arena.sq(1);
        Arena.Trial trial = turn -> run(sq, turn, MANY_PER_SECOND);
        double[][] figures = Arena.alternate(
                List.of(Arena.run("quiet", trial, sq, MANY, true), Arena.run("quiet", trial, sq, 1, true)));
        String beside = " of 5,000 messages/s, beside SQ with one partition";
        String load = Arena.loadOf(MANY);
        board.add(Measure.cost("Median acknowledgement" + beside, "ms"), load, figures[0][MEDIAN], figures[1][MEDIAN]);
        board.add(Measure.cost("p99 acknowledgement" + beside, "ms"), load, figures[0][P99], figures[1][P99]);
    }

    /** It has a new node, so that the heap holds nothing of an earlier benchmark. */
    static void tenThousand(Arena arena, Scoreboard board) throws Exception {
        arena.stop();
        Sq sq = arena.sq(1);
        double[] figures = Arena.alternate(List.of(Arena.run("wide", turn -> run(sq, turn, MOST), sq, MOST, true)))[0];
        String name = "A message a second in each partition, all read back: ";
        String load = Arena.loadOf(MOST);
        board.add(Measure.cost(name + "median acknowledgement", "ms"), load, figures[MEDIAN]);
        board.add(Measure.cost(name + "p99 acknowledgement", "ms"), load, figures[P99]);
        board.add(Measure.cost(name + "processor time", "cores"), load, figures[CORES]);
        board.add(Measure.cost(name + "live heap", "MiB"), load, figures[LIVE_HEAP]);
    }

    /** Warming up uses the same topic, since making so many partitions takes long. */
    private static double[] run(Sq sq, Arena.Turn turn, int perSecond) throws Exception {
        Payloads events = Payloads.jsonEvents();
        Topic topic = turn.newTopic(Compression.LZ4);
        long count = (long) (perSecond * turn.seconds());
        long first = topic.partitions() + count / 2;
        double[] figures = new double[LIVE_HEAP + 1];
        try (Contender.Sender sender = sq.sender(topic, Contender.BATCH_BYTES, Duration.ZERO)) {
            sq.open(topic, sender, events);
            Schedule schedule = new Schedule(sq, topic, sender, events, perSecond);
            schedule.send(topic.partitions(), count / 2);
            Histogram nanos = turn.timed("publish", () -> {
                double processorBefore = sq.processorSeconds();
                long began = System.nanoTime();
                Histogram measured = schedule.send(first, count);
                figures[CORES] = (sq.processorSeconds() - processorBefore) / Rounds.secondsSince(began);
                return measured;
            });
            figures[MEDIAN] = nanos.getValueAtPercentile(50) / 1e6;
            figures[P99] = nanos.getValueAtPercentile(99) / 1e6;
            figures[LIVE_HEAP] = sq.liveHeapMebibytes();
        }
        sq.verify(topic, events, first + count);
        sq.delete(topic);
        return figures;
    }

    private record Schedule(Sq sq, Topic topic, Contender.Sender sender, Payloads events, int perSecond) {
        /** Returns, once all are acknowledged, how many nanoseconds each took. */
        Histogram send(long first, long count) throws Exception {
            Histogram nanos = new ConcurrentHistogram(3);
            AtomicLong answered = new AtomicLong();
            AtomicReference<@Nullable Throwable> refusal = new AtomicReference<>();
            long began = System.nanoTime();
            for (long sent = 0; sent < count; sent++) {
                long due = began + sent * 1_000_000_000 / perSecond;
                while (due - System.nanoTime() > 0) {
                    LockSupport.parkNanos(due - System.nanoTime());
                }
                sender.send(topic.partitionOf(first + sent), events.get(first + sent), failure -> {
                    nanos.recordValue(System.nanoTime() - due);
                    if (failure != null) {
                        refusal.set(failure);
                    }
                    answered.incrementAndGet();
                });
            }
            sq.await(() -> answered.get() == count);
            if (refusal.get() != null) {
                throw new IllegalStateException("a message was not acknowledged", refusal.get());
            }
            return nanos;
        }
    }
}
