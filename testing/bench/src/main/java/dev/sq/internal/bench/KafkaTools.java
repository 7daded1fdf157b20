package dev.sq.internal.bench;
import java.util.regex.Pattern;
import static java.nio.charset.StandardCharsets.UTF_8;
import java.util.stream.Collectors;
import java.util.Map;
import java.io.PrintStream;
import java.util.List;
import java.io.ByteArrayOutputStream;
import java.util.ArrayList;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.stream.IntStream;

import org.apache.kafka.clients.admin.AdminClient;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.common.TopicPartition;

/** Kafka's own producer and consumer tests against both brokers, with the clients' default settings. */
final class KafkaTools {
    private static final long PRODUCED_BYTES = 64L * 1024 * 1024;
    private static final Pattern PRODUCER_SUMMARY = Pattern.compile("(\\d+) records sent, ([\\d.]+) records/sec.*99\\.9th");

    /** Messages a second. */
    private record Rates(double produce, double consume) {}

    private KafkaTools() {}

    static void compare() throws Exception {
        System.out.printf(
                "%nKafka's own tools, messages/s%n%n| message | partitions | produce: SQ | Kafka | ratio | consume: SQ | Kafka | ratio |%n|%s%n",
                " --- |".repeat(8));
        try (Sq sq = new Sq(1, Map.of()); Kafka kafka = new Kafka(1)) {
            for (int size : new int[] {1024, 100}) {
                for (int partitions : new int[] {1, 64}) {
                    List<Rates> ours = new ArrayList<>();
                    List<Rates> theirs = new ArrayList<>();
                    for (int round = 0; round <= Benchmarks.ROUNDS; round++) {
                        String topic = "tools-%d-%d-%d".formatted(size, partitions, round);
                        ours.add(measure(sq, topic, partitions, size));
                        theirs.add(measure(kafka, topic, partitions, size));
                        System.err.printf("%s: SQ %s, Kafka %s%n", topic, ours.getLast(), theirs.getLast());
                    }
                    System.out.printf("| %d B | %d | %s | %s |%n", size, partitions, cells(ours, theirs, Rates::produce), cells(ours, theirs, Rates::consume));
                }
            }
        }
    }

    /** The first round warms both up, and is dropped. */
    private static String cells(List<Rates> ours, List<Rates> theirs, Function<Rates, Double> rate) {
        double sq = Benchmarks.median(ours.stream().skip(1).map(rate).toList());
        double kafka = Benchmarks.median(theirs.stream().skip(1).map(rate).toList());
        return "%,.0f | %,.0f | %.2f".formatted(sq, kafka, sq / kafka);
    }

    private static Rates measure(Contender contender, String topic, int partitions, int size) throws Exception {
        long count = PRODUCED_BYTES / size;
        contender.createTopic(topic, partitions);
        // This waits for every leader. Kafka can refuse a new partition's first batch, take its second, and stall.
        contender.await(() -> stored(contender, topic, partitions) == 0);
        String common = "--bootstrap-server %s --topic %s --num-records %d".formatted(contender.kafkaServers(), topic, count);

        String produced = run("ProducerPerformance", common + " --throughput -1 --record-size " + size);
        Matcher summary = PRODUCER_SUMMARY.matcher(produced);
        if (!summary.find() || Long.parseLong(summary.group(1)) != count || stored(contender, topic, partitions) != count) {
            throw new IllegalStateException("the topic does not hold the " + count + " messages sent: " + produced);
        }

        // The columns are two times, MiB, MiB/s, messages, messages/s, and the same without the time to join the group.
        List<Double> consumeRates = new ArrayList<>();
        for (int pass = 0; pass < Benchmarks.ROUNDS; pass++) {
            String consumed = run("ConsumerPerformance", common + " --group " + topic + "-" + pass);
            String[] columns = consumed.lines().toList().getLast().split(", ", -1);
            if (Long.parseLong(columns[4]) != count || Math.abs(Double.parseDouble(columns[2]) - count * size / Benchmarks.MEBIBYTE) > 0.001) {
                throw new IllegalStateException("what came back is not what was sent: " + consumed);
            }
            consumeRates.add(Double.parseDouble(columns[9]));
        }
        return new Rates(Double.parseDouble(summary.group(2)), Benchmarks.median(consumeRates));
    }

    private static long stored(Contender contender, String topic, int partitions) throws Exception {
        try (AdminClient admin = AdminClient.create(Map.of("bootstrap.servers", contender.kafkaServers()))) {
            Map<TopicPartition, OffsetSpec> ends = IntStream.range(0, partitions)
                    .boxed()
                    .collect(Collectors.toMap(number -> new TopicPartition(topic, number), _ -> OffsetSpec.latest()));
            return admin.listOffsets(ends).all().get().values().stream().mapToLong(end -> end.offset()).sum();
        }
    }

    /** Runs a tool in this JVM, so that it is equally warm for both brokers, and returns what it printed. */
    private static String run(String tool, String arguments) throws ReflectiveOperationException {
        PrintStream terminal = System.out;
        ByteArrayOutputStream printed = new ByteArrayOutputStream();
        System.setOut(new PrintStream(printed, true, UTF_8));
        try {
            Class.forName("org.apache.kafka.tools." + tool).getMethod("main", String[].class).invoke(null, (Object) arguments.split(" ", -1));
        } finally {
            System.setOut(terminal);
        }
        return printed.toString(UTF_8);
    }
}
