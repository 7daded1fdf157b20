package dev.sq.internal.bench;

import static dev.sq.internal.bench.Rounds.MEBIBYTE;

import com.fasterxml.jackson.databind.ObjectMapper;
import dev.sq.internal.bench.Scoreboard.Target;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;

/** Publishing as fast as can be and reading it all back, each with its own client. Figures are MiB of values a second. */
final class Throughput {
    private static final long RUN_BYTES = 256L * 1024 * 1024;
    private static final int LARGE_BATCH_BYTES = 1024 * 1024;
    private static final int MANY_PARTITIONS_WARM_UPS = 2;
    private static final int PUBLISHED = 0;
    private static final int READ = 1;

    private Throughput() {}

    static void oneNode(Scoreboard board) throws Exception {
        try (Sq sq = new Sq(1, Map.of());
                Kafka kafka = new Kafka(1)) {
            for (Load load : Load.ALL) {
                // Kafka has two runs in each round below, and so twice the warming up.
                Rounds.warmUp(load.warmUps(), run(sq, load, true, RUN_BYTES, Contender.BATCH_BYTES));
                double[][] rates = Rounds.alternate(
                        load.warmUps(),
                        run(sq, load, true, RUN_BYTES, Contender.BATCH_BYTES),
                        run(kafka, load, true, RUN_BYTES, Contender.BATCH_BYTES),
                        run(kafka, load, false, RUN_BYTES, Contender.BATCH_BYTES));
                board.add(
                        Target.atLeast(3, "SDK publish, beside Kafka with sync", "MiB/s"),
                        load,
                        rates[0][PUBLISHED],
                        rates[1][PUBLISHED]);
                board.add(
                        Target.atLeast(1.2, "SDK publish, beside Kafka without sync", "MiB/s"),
                        load,
                        rates[0][PUBLISHED],
                        rates[2][PUBLISHED]);
                board.add(Target.atLeast(1.2, "Catch-up with the SDK", "MiB/s"), load, rates[0][READ], rates[2][READ]);
            }
        }
    }

    static void threeNodes(Scoreboard board) throws Exception {
        try (Sq sq = new Sq(3, Map.of());
                Kafka kafka = new Kafka(3)) {
            for (Load load : Load.ALL) {
                double[][] rates = Rounds.alternate(
                        load.warmUps(),
                        run(sq, load, true, RUN_BYTES / 4, Contender.BATCH_BYTES),
                        run(kafka, load, true, RUN_BYTES / 4, Contender.BATCH_BYTES));
                board.add(
                        Target.atLeast(2.5, "Three nodes, beside Kafka with sync", "MiB/s"),
                        load,
                        rates[0][PUBLISHED],
                        rates[1][PUBLISHED]);
            }
        }
    }

    static void besideTheDisk(Scoreboard board) throws Exception {
        try (Sq sq = new Sq(1, Map.of())) {
            for (Load load : Load.ALL.subList(0, 2)) {
                double[][] rates =
                        Rounds.alternate(load.warmUps(), run(sq, load, true, 2 * RUN_BYTES, LARGE_BATCH_BYTES), () ->
                                new double[] {syncedBandwidth(sq.folder, 2 * RUN_BYTES)});
                board.add(
                        Target.atLeast(0.4, "SDK publish in large batches, beside fio", "MiB/s"),
                        load,
                        rates[0][PUBLISHED],
                        rates[1][0]);
            }
        }
    }

    static void manyPartitions(Scoreboard board) throws Exception {
        try (Sq sq = new Sq(1, Map.of())) {
            for (int size : new int[] {1024, 100}) {
                Load many = new Load(size, 1000);
                double[][] rates = Rounds.alternate(
                        MANY_PARTITIONS_WARM_UPS,
                        run(sq, many, true, RUN_BYTES, Contender.BATCH_BYTES),
                        run(sq, new Load(size, 1), true, RUN_BYTES, Contender.BATCH_BYTES));
                board.add(
                        Target.atLeast(0.5, "Many partitions, beside SQ with one", "MiB/s"),
                        many,
                        rates[0][PUBLISHED],
                        rates[1][PUBLISHED]);
            }
        }
    }

    private static Rounds.Run run(Contender contender, Load load, boolean synced, long bytes, int batchBytes) {
        Payloads payloads = Payloads.random(load.messageBytes());
        long count = bytes / load.messageBytes();
        double mebibytesEach = load.messageBytes() / MEBIBYTE;
        return () -> {
            Contender.Topic topic = contender.newTopic(load.partitions(), synced);
            return new double[] {
                contender.publish(topic, payloads, count, batchBytes) * mebibytesEach,
                contender.verify(topic, payloads, count) * mebibytesEach
            };
        };
    }

    /** A new file, with a sync after each write of the size that is the most that SQ syncs at once. */
    private static double syncedBandwidth(Path folder, long bytes) throws Exception {
        Path file = Files.createTempDirectory(folder, "fio").resolve("data");
        String report = Programs.run(new ProcessBuilder(
                "fio",
                "--name=append",
                "--filename=" + file,
                "--size=" + bytes,
                "--rw=write",
                "--bs=4m",
                "--fdatasync=1",
                "--output-format=json"));
        return new ObjectMapper().readTree(report).at("/jobs/0/write/bw_bytes").asDouble() / MEBIBYTE;
    }
}
