package dev.sq.internal.bench;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** The benchmarks. Progress goes to standard error, and the tables to standard output. */
public final class Benchmarks {
    static final double MEBIBYTE = 1024 * 1024;

    static final int ROUNDS = 3;
    private static final int SMALL_BATCH = 16 * 1024;
    private static final int LARGE_BATCH = 128 * 1024;
    private static final long RUN_BYTES = 256L * 1024 * 1024;

    private static final Map<String, String> TIERED =
            Map.of("SQ_OBJECT_STORE", "file://{}/objects", "SQ_LOCAL_RETENTION", "0", "SQ_SEGMENT_AGE", "2s");

    private int topics;

    private Benchmarks() {}

    public static void main(String[] arguments) throws Exception {
        Benchmarks run = new Benchmarks();
        for (String name : arguments.length == 0
                ? List.of("single", "memory", "tiering", "cluster", "kafka", "rhai", "pipeline", "lake")
                : List.of(arguments)) {
            switch (name) {
                case "single" -> run.single();
                case "memory" -> run.memory();
                case "tiering" -> run.tiering();
                case "cluster" -> run.cluster();
                case "kafka" -> KafkaTools.compare();
                case "pipeline" -> PipelineAndStreams.compare();
                case "lake" -> LakeAndDuckDb.compare();
                case "rhai" -> RhaiAndLua.compare();
                default ->
                    throw new IllegalArgumentException(
                            "choose from single, memory, tiering, cluster, kafka, rhai, pipeline and lake, not "
                                    + name);
            }
        }
    }

    private void single() throws Exception {
        List<Double> sqStarts = new ArrayList<>();
        List<Double> kafkaStarts = new ArrayList<>();
        for (int round = 0; round < ROUNDS; round++) {
            try (Sq sq = new Sq(1, Map.of())) {
                sqStarts.add(sq.startSeconds());
            }
            try (Kafka kafka = new Kafka(1)) {
                kafkaStarts.add(kafka.startSeconds());
            }
        }
        System.out.printf(
                "%nStart: SQ %.2f s, Kafka %.2f s, ratio %.2f%n",
                median(sqStarts), median(kafkaStarts), median(sqStarts) / median(kafkaStarts));
        try (Sq sq = new Sq(1, Map.of());
                Kafka kafka = new Kafka(1)) {
            compareThroughput("One node", sq, kafka, RUN_BYTES);
        }
    }

    private void cluster() throws Exception {
        try (Sq sq = new Sq(3, Map.of());
                Kafka kafka = new Kafka(3)) {
            compareThroughput("Three nodes, replication factor 3", sq, kafka, RUN_BYTES / 2);
            System.out.printf(
                    "%nLongest gap between acknowledgements after kill -9 of the leader: SQ %.1f s, Kafka %.1f s%n",
                    failoverGap(sq), failoverGap(kafka));
        }
    }

    private void compareThroughput(String title, Contender sq, Contender kafka, long bytes) throws Exception {
        System.out.printf(
                "%n%s%n%n| message | batch | SQ, messages/s | SQ, MiB/s | Kafka, messages/s | Kafka, MiB/s | ratio |%n|%s%n",
                title, " --- |".repeat(7));
        for (int size : new int[] {1024, 100}) {
            Payloads payloads = Payloads.random(size);
            for (int batch : new int[] {SMALL_BATCH, LARGE_BATCH}) {
                long count = (batch == SMALL_BATCH ? bytes / 4 : bytes) / size;
                List<Double> ours = new ArrayList<>();
                List<Double> theirs = new ArrayList<>();
                // The first round warms both up, and is dropped.
                for (int round = 0; round <= ROUNDS; round++) {
                    ours.add(publishAndVerify(sq, payloads, count, batch));
                    theirs.add(publishAndVerify(kafka, payloads, count, batch));
                    System.err.printf(
                            "%d B in %d KiB batches: SQ %.0f/s, Kafka %.0f/s%n",
                            size, batch / 1024, ours.getLast(), theirs.getLast());
                }
                double sqRate = median(ours.subList(1, ours.size()));
                double kafkaRate = median(theirs.subList(1, theirs.size()));
                System.out.printf(
                        "| %d B | %d KiB | %,.0f | %.0f | %,.0f | %.0f | %.1f |%n",
                        size,
                        batch / 1024,
                        sqRate,
                        sqRate * size / MEBIBYTE,
                        kafkaRate,
                        kafkaRate * size / MEBIBYTE,
                        sqRate / kafkaRate);
            }
        }
    }

    private double publishAndVerify(Contender contender, Payloads payloads, long count, int batchBytes)
            throws Exception {
        String topic = nextTopic();
        double rate = contender.publish(topic, payloads, count, batchBytes);
        contender.verify(topic, payloads, count);
        return rate;
    }

    /** Sends a message every two milliseconds, kills the leader, and goes on until acknowledgements flow again. */
    private double failoverGap(Contender contender) throws Exception {
        String topic = nextTopic();
        Payloads payloads = Payloads.random(100);
        contender.createTopic(topic, 1);
        List<Long> acknowledgedNanos = Collections.synchronizedList(new ArrayList<>());
        long sent = 0;
        try (Contender.Sender sender = contender.sender(topic, SMALL_BATCH)) {
            for (long killedAt = 1000; acknowledgedNanos.size() < killedAt + 1000; Thread.sleep(2)) {
                if (sent == killedAt) {
                    contender.processes.get(contender.leaderOf(topic)).destroyForcibly();
                }
                sender.send(payloads.get(sent++), _ -> acknowledgedNanos.add(System.nanoTime()));
            }
        }
        contender.verify(topic, payloads, sent);
        return IntStream.range(1, acknowledgedNanos.size())
                        .mapToLong(i -> acknowledgedNanos.get(i) - acknowledgedNanos.get(i - 1))
                        .max()
                        .orElseThrow()
                / 1e9;
    }

    private void memory() throws Exception {
        System.out.printf(
                "%nLive heap, with -Xmx256m%n%n| store | messages | after 256 MiB | after 2.5 GiB more |%n|%s%n",
                " --- |".repeat(4));
        try (Sq sq = new Sq(1, Map.of())) {
            measureHeap("local disk", "100 B", sq, Payloads.random(100), false);
        }
        try (Sq sq = new Sq(1, TIERED)) {
            measureHeap("folder store", "JSON", sq, Payloads.jsonEvents(), true);
        }
    }

    private void measureHeap(String store, String messages, Sq sq, Payloads payloads, boolean trimmed)
            throws Exception {
        System.out.printf("| %s | %s |", store, messages);
        for (long bytes : new long[] {RUN_BYTES, 10 * RUN_BYTES}) {
            String topic = nextTopic();
            long count = (long) (bytes / payloads.averageBytes());
            sq.publish(topic, payloads, count, LARGE_BATCH);
            if (trimmed) {
                sq.awaitTrimmed(topic, count);
            }
            sq.verify(topic, payloads, count);
            System.out.printf(" %.0f MiB |", sq.liveHeapMebibytes());
        }
        System.out.println();
    }

    private void tiering() throws Exception {
        Payloads events = Payloads.jsonEvents();
        long count = (long) (4 * RUN_BYTES / events.averageBytes());
        double mebibytes = count * events.averageBytes() / MEBIBYTE;
        Map<String, List<Double>> figures = new LinkedHashMap<>();
        try (Sq local = new Sq(1, Map.of("SQ_SEGMENT_AGE", "2s"));
                Sq shipping = new Sq(1, TIERED)) {
            for (int round = 0; round <= ROUNDS; round++) {
                String topic = nextTopic();
                Map<String, Double> measured = new LinkedHashMap<>();
                double alone = local.publish(topic, events, count, LARGE_BATCH) / count * mebibytes;
                long began = System.nanoTime();
                local.verify(topic, events, count);
                double warm = mebibytes / secondsSince(began);

                long tripBegan = System.nanoTime();
                double beside = shipping.publish(topic, events, count, LARGE_BATCH) / count * mebibytes;
                double shippedMeanwhile = 100.0 * shipping.describe(topic).getShippedOffset() / count;
                shipping.awaitTrimmed(topic, count);
                began = System.nanoTime();
                shipping.verify(topic, events, count);
                double cold = mebibytes / secondsSince(began);

                measured.put("publish without a store, MiB/s", alone);
                measured.put("publish while shipping, MiB/s", beside);
                measured.put("publish while shipping, % of that without", 100 * beside / alone);
                measured.put("shipped by the last acknowledgement, %", shippedMeanwhile);
                measured.put("local read, MiB/s", warm);
                measured.put("cold read, MiB/s", cold);
                measured.put("cold read, % of local", 100 * cold / warm);
                measured.put("write, ship, trim and read back, s", secondsSince(tripBegan));
                measured.put(
                        "compression ratio",
                        (double) shipping.describe(topic).getSizeBytes()
                                / bytesOfTopic(shipping.folder.resolve("objects"), topic));
                System.err.println(measured);
                if (round > 0) {
                    measured.forEach((name, value) -> figures.computeIfAbsent(name, _ -> new ArrayList<>())
                            .add(value));
                }
            }
        }
        System.out.printf(
                "%nTiering %.0f MiB of JSON events of %.0f bytes to a folder store%n%n| measure | median |%n| --- | --- |%n",
                mebibytes, events.averageBytes());
        figures.forEach((name, values) -> System.out.printf("| %s | %.1f |%n", name, median(values)));
    }

    private static long bytesOfTopic(Path objects, String topic) throws IOException {
        try (Stream<Path> files =
                Files.find(objects, 4, (file, _) -> file.toString().matches(".*/" + topic + "/0/.*\\.sqseg"))) {
            return files.mapToLong(file -> file.toFile().length()).sum();
        }
    }

    private String nextTopic() {
        return "topic-" + topics++;
    }

    static double median(List<Double> values) {
        return values.stream().sorted().toList().get(values.size() / 2);
    }

    static double secondsSince(long nanos) {
        return (System.nanoTime() - nanos) / 1e9;
    }
}
