package dev.sq.internal.bench;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;

/** How long writes stop when a partition's leader is killed. */
final class Failover {
    private static final int MESSAGES_BEFORE = 1000;

    private Failover() {}

    static void compare() throws Exception {
        try (Sq sq = new Sq(3, Map.of());
                Kafka kafka = new Kafka(3)) {
            System.out.printf(
                    "%nLongest gap between acknowledgements after kill -9 of the leader: SQ %.1f s, Kafka %.1f s%n",
                    gapSeconds(sq), gapSeconds(kafka));
        }
    }

    /** Sends a message every two milliseconds, kills the leader, and goes on until acknowledgements flow again. */
    private static double gapSeconds(Contender contender) throws Exception {
        Contender.Topic topic = contender.newTopic(1, true);
        Payloads payloads = Payloads.random(100);
        List<Long> acknowledgedNanos = Collections.synchronizedList(new ArrayList<>());
        long sent = 0;
        try (Contender.Sender sender = contender.sender(topic)) {
            for (; acknowledgedNanos.size() < 2 * MESSAGES_BEFORE; Thread.sleep(2)) {
                if (sent == MESSAGES_BEFORE) {
                    contender.kill(contender.leaderOf(topic));
                }
                sender.send(0, payloads.get(sent++), _ -> acknowledgedNanos.add(System.nanoTime()));
            }
        }
        contender.verify(topic, payloads, sent);
        return IntStream.range(1, acknowledgedNanos.size())
                        .mapToLong(i -> acknowledgedNanos.get(i) - acknowledgedNanos.get(i - 1))
                        .max()
                        .orElseThrow()
                / 1e9;
    }
}
