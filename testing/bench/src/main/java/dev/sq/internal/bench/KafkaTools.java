package dev.sq.internal.bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.kafka.clients.admin.AdminClient;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.common.TopicPartition;

/** Kafka's own producer and consumer tests against both brokers, with the clients' default settings. */
final class KafkaTools {
    private static final long PRODUCED_BYTES = 64L * 1024 * 1024;
    private static final long CONSUMED_BYTES = 512L * 1024 * 1024;
    private static final int WARM_UP_ROUNDS = 2;
    private static final Pattern PRODUCER_SUMMARY =
            Pattern.compile("(\\d+) records sent, ([\\d.]+) records/sec.*99\\.9th");

    /** Gives messages a second. */
    private interface Measure {
        double on(Contender contender, int round) throws Exception;
    }

    private KafkaTools() {}

    static void compare() throws Exception {
        System.out.printf(
                "%nKafka's own tools, messages/s%n%n| message | partitions | produce: SQ | Kafka | ratio | consume: SQ | Kafka | ratio |%n|%s%n",
                " --- |".repeat(8));
        try (Sq sq = new Sq(1, Map.of());
                Kafka kafka = new Kafka(1)) {
            for (int size : new int[] {1024, 100}) {
                for (int partitions : new int[] {1, 64}) {
                    String topic = "tools-%d-%d".formatted(size, partitions);
                    String produced = cells(
                            sq,
                            kafka,
                            (contender, round) ->
                                    produce(contender, topic + "-" + round, partitions, size, PRODUCED_BYTES, ""));
                    for (Contender contender : List.of(sq, kafka)) {
                        produce(
                                contender,
                                topic,
                                partitions,
                                size,
                                CONSUMED_BYTES,
                                " --command-property batch.size=262144");
                    }
                    String consumed = cells(sq, kafka, (contender, round) -> consume(contender, topic, size, round));
                    System.out.printf("| %d B | %d | %s | %s |%n", size, partitions, produced, consumed);
                }
            }
        }
    }

    private static String cells(Sq sq, Kafka kafka, Measure measure) throws Exception {
        List<Double> ours = new ArrayList<>();
        List<Double> theirs = new ArrayList<>();
        for (int round = 0; round < WARM_UP_ROUNDS + Benchmarks.ROUNDS; round++) {
            ours.add(measure.on(sq, round));
            theirs.add(measure.on(kafka, round));
            System.err.printf("SQ %.0f/s, Kafka %.0f/s%n", ours.getLast(), theirs.getLast());
        }
        double sqRate = Benchmarks.median(ours.subList(WARM_UP_ROUNDS, ours.size()));
        double kafkaRate = Benchmarks.median(theirs.subList(WARM_UP_ROUNDS, theirs.size()));
        return "%,.0f | %,.0f | %.2f".formatted(sqRate, kafkaRate, sqRate / kafkaRate);
    }

    private static double produce(
            Contender contender, String topic, int partitions, int size, long bytes, String options) throws Exception {
        long count = bytes / size;
        contender.createTopic(topic, partitions);
        // This waits for every leader. Kafka can refuse a new partition's first batch, take its second, and stall.
        contender.await(() -> stored(contender, topic, partitions) == 0);
        String printed = run(
                "ProducerPerformance",
                common(contender, topic, count) + " --throughput -1 --record-size " + size + options);
        Matcher summary = PRODUCER_SUMMARY.matcher(printed);
        if (!summary.find()
                || Long.parseLong(summary.group(1)) != count
                || stored(contender, topic, partitions) != count) {
            throw new IllegalStateException("the topic does not hold the " + count + " messages sent: " + printed);
        }
        return Double.parseDouble(summary.group(2));
    }

    private static double consume(Contender contender, String topic, int size, int round) throws Exception {
        long count = CONSUMED_BYTES / size;
        String printed =
                run("ConsumerPerformance", common(contender, topic, count) + " --group " + topic + "-" + round);
        // The columns are two times, MiB, MiB/s, messages, messages/s, and the same without the time to join the group.
        String[] columns = printed.lines().toList().getLast().split(", ", -1);
        if (Long.parseLong(columns[4]) != count
                || Math.abs(Double.parseDouble(columns[2]) - count * size / Benchmarks.MEBIBYTE) > 0.001) {
            throw new IllegalStateException("what came back is not what was sent: " + printed);
        }
        return Double.parseDouble(columns[9]);
    }

    private static String common(Contender contender, String topic, long count) {
        return "--bootstrap-server %s --topic %s --num-records %d".formatted(contender.kafkaServers(), topic, count);
    }

    private static long stored(Contender contender, String topic, int partitions) throws Exception {
        try (AdminClient admin = AdminClient.create(Map.of("bootstrap.servers", contender.kafkaServers()))) {
            Map<TopicPartition, OffsetSpec> ends = IntStream.range(0, partitions)
                    .boxed()
                    .collect(Collectors.toMap(number -> new TopicPartition(topic, number), _ -> OffsetSpec.latest()));
            return admin.listOffsets(ends).all().get().values().stream()
                    .mapToLong(end -> end.offset())
                    .sum();
        }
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
