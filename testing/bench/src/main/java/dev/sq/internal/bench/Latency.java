package dev.sq.internal.bench;

import dev.sq.internal.bench.Scoreboard.Measure;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.FutureTask;
import java.util.concurrent.locks.LockSupport;
import org.HdrHistogram.Histogram;

/** From publish to consume at a fixed rate. Each message counts from when it was due, so a stall cannot hide. */
final class Latency {
    private static final int PER_SECOND = 2000;
    private static final int COUNT = 4 * PER_SECOND;
    private static final long GAP_NANOS = 1_000_000_000 / PER_SECOND;

    private Latency() {}

    static void compare(Scoreboard board) throws Exception {
        try (Sq sq = new Sq(1, Map.of());
                Kafka kafka = new Kafka(1)) {
            for (Load load : Load.ALL) {
                double[][] millis =
                        Rounds.alternate(load.warmUps(), () -> measure(sq, load), () -> measure(kafka, load));
                board.add(
                        Measure.cost("Publish to consume, beside Kafka with sync", "p99 in ms"),
                        load,
                        millis[0][0],
                        millis[1][0]);
            }
        }
    }

    /** Gives the 99th percentile and the median. */
    private static double[] measure(Contender contender, Load load) throws Exception {
        Contender.Topic topic = contender.newTopic(load.partitions(), true);
        Payloads payloads = Payloads.random(load.messageBytes());
        Histogram nanos = new Histogram(3);
        int opening = topic.partitions();
        try (Contender.Sender sender = contender.sender(topic, Contender.BATCH_BYTES, Duration.ZERO);
                Contender.Receiver receiver = contender.receiver(topic)) {
            contender.open(topic, sender, payloads);
            receiver.take(opening, topic, payloads, _ -> {});
            long began = System.nanoTime() + Duration.ofMillis(100).toNanos();
            FutureTask<Boolean> publishing = new FutureTask<>(() -> {
                for (int sent = 0; sent < COUNT; sent++) {
                    while (began + sent * GAP_NANOS > System.nanoTime()) {
                        LockSupport.parkNanos(began + sent * GAP_NANOS - System.nanoTime());
                    }
                    sender.send(topic.partitionOf(opening + sent), payloads.get(opening + sent), _ -> {});
                }
                return true;
            });
            Thread.ofPlatform().start(publishing);
            receiver.take(
                    COUNT,
                    topic,
                    payloads,
                    number -> nanos.recordValue(System.nanoTime() - (began + (number - opening) * GAP_NANOS)));
            publishing.get();
        }
        return new double[] {nanos.getValueAtPercentile(99) / 1e6, nanos.getValueAtPercentile(50) / 1e6};
    }
}
