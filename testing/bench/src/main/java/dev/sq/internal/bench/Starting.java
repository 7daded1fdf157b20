package dev.sq.internal.bench;

import dev.sq.internal.bench.Scoreboard.Measure;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.Callable;

/** From starting a new broker to its first acknowledgement, and its resident memory once it has been idle for a while. */
final class Starting {
    private static final Duration IDLE = Duration.ofSeconds(5);

    private Starting() {}

    static void compare(Scoreboard board) throws Exception {
        double[][] figures =
                Rounds.alternate(1, () -> measure(() -> new Sq(1, Map.of())), () -> measure(() -> new Kafka(1)));
        board.add(Measure.cost("Start to first acknowledgement", "s"), "", figures[0][0], figures[1][0]);
        board.add(Measure.cost("Idle memory", "MiB resident"), "", figures[0][1], figures[1][1]);
    }

    private static double[] measure(Callable<Contender> start) throws Exception {
        Payloads payloads = Payloads.random(100);
        try (Contender contender = start.call()) {
            Contender.Topic topic = contender.newTopic(1, true);
            double seconds;
            try (Contender.Sender sender = contender.sender(topic, Contender.BATCH_BYTES, Duration.ZERO)) {
                contender.open(topic, sender, payloads);
                seconds = Rounds.secondsSince(contender.launchedNanos());
            }
            contender.verify(topic, payloads, 1);
            Thread.sleep(IDLE);
            return new double[] {seconds, contender.residentMebibytes()};
        }
    }
}
