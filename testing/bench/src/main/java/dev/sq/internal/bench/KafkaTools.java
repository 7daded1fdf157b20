package dev.sq.internal.bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.internal.bench.Scoreboard.Target;
import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.util.Map;
import java.util.UUID;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Kafka's own producer and consumer tests against both brokers, with the clients' and Kafka's default settings. */
final class KafkaTools {
    private static final long PRODUCED_BYTES = 64L * 1024 * 1024;
    private static final long CONSUMED_BYTES = 512L * 1024 * 1024;
    private static final Pattern PRODUCER_SUMMARY =
            Pattern.compile("(\\d+) records sent, ([\\d.]+) records/sec.*99\\.9th");

    private KafkaTools() {}

    static void compare(Scoreboard board) throws Exception {
        try (Sq sq = new Sq(1, Map.of());
                Kafka kafka = new Kafka(1)) {
            for (Load load : Load.ALL) {
                double[][] produced = Rounds.alternate(load.warmUps(), producing(sq, load), producing(kafka, load));
                board.add(
                        Target.atLeast(1, "Kafka's producer test, beside Kafka without sync", "MiB/s"),
                        load,
                        produced[0][0],
                        produced[1][0]);
                double[][] consumed = Rounds.alternate(load.warmUps(), consuming(sq, load), consuming(kafka, load));
                board.add(
                        Target.atLeast(1, "Catch-up with Kafka's consumer test", "MiB/s"),
                        load,
                        consumed[0][0],
                        consumed[1][0]);
            }
        }
    }

    private static Rounds.Run producing(Contender contender, Load load) {
        return () -> new double[] {
            produce(contender, contender.newTopic(load.partitions(), false), load.messageBytes(), PRODUCED_BYTES, "")
        };
    }

    private static Rounds.Run consuming(Contender contender, Load load) throws Exception {
        Contender.Topic topic = contender.newTopic(load.partitions(), false);
        produce(contender, topic, load.messageBytes(), CONSUMED_BYTES, " --command-property batch.size=262144");
        return () -> new double[] {consume(contender, topic, load.messageBytes())};
    }

    private static double produce(Contender contender, Contender.Topic topic, int size, long bytes, String options)
            throws Exception {
        long count = bytes / size;
        String printed = run(
                "ProducerPerformance",
                common(contender, topic, count) + " --throughput -1 --record-size " + size + options);
        Matcher summary = PRODUCER_SUMMARY.matcher(printed);
        if (!summary.find() || Long.parseLong(summary.group(1)) != count || contender.messagesIn(topic) != count) {
            throw new IllegalStateException("the topic does not hold the " + count + " messages sent: " + printed);
        }
        return Double.parseDouble(summary.group(2)) * size / Rounds.MEBIBYTE;
    }

    private static double consume(Contender contender, Contender.Topic topic, int size) throws Exception {
        long count = CONSUMED_BYTES / size;
        String printed = run("ConsumerPerformance", common(contender, topic, count) + " --group " + UUID.randomUUID());
        // The columns are two times, MiB, MiB/s, messages, messages/s, and the same without the time to join the group.
        String[] columns = printed.lines().toList().getLast().split(", ", -1);
        if (Long.parseLong(columns[4]) != count
                || Math.abs(Double.parseDouble(columns[2]) - count * size / Rounds.MEBIBYTE) > 0.001) {
            throw new IllegalStateException("what came back is not what was sent: " + printed);
        }
        return Double.parseDouble(columns[8]);
    }

    private static String common(Contender contender, Contender.Topic topic, long count) {
        return "--bootstrap-server %s --topic %s --num-records %d"
                .formatted(contender.kafkaServers(), topic.name(), count);
    }

    /** Runs a tool in this JVM, so that it is equally warm for both brokers, and returns what it printed. */
    private static String run(String tool, String arguments) throws ReflectiveOperationException {
        PrintStream terminal = System.out;
        ByteArrayOutputStream printed = new ByteArrayOutputStream();
        System.setOut(new PrintStream(printed, true, UTF_8));
        try {
            Class.forName("org.apache.kafka.tools." + tool)
                    .getMethod("main", String[].class)
                    .invoke(null, (Object) arguments.split(" ", -1));
        } finally {
            System.setOut(terminal);
        }
        return printed.toString(UTF_8);
    }
}
