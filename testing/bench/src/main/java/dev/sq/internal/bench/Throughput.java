package dev.sq.internal.bench;

import static dev.sq.internal.bench.Rounds.MEBIBYTE;

import com.fasterxml.jackson.databind.ObjectMapper;
import dev.sq.internal.bench.Scoreboard.Measure;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;

/** SQ alone, publishing bytes that do not compress as fast as can be. Figures are MiB of values a second. */
final class Throughput {
    private static final long RUN_BYTES = 256L * 1024 * 1024;
    private static final int LARGE_BATCH_BYTES = 1024 * 1024;
    private static final int MANY_PARTITIONS_WARM_UPS = 2;
    private static final int PUBLISHED = 0;

    private Throughput() {}

    static void besideTheDisk(Scoreboard board) throws Exception {
        try (Sq sq = new Sq(1, Map.of())) {
            for (Load load : Load.ALL.subList(0, 2)) {
                double[][] rates =
                        Rounds.alternate(load.warmUps(), run(sq, load, 2 * RUN_BYTES, LARGE_BATCH_BYTES), () ->
                                new double[] {syncedBandwidth(sq.folder, 2 * RUN_BYTES)});
                board.add(
                        Measure.rate("SDK publish in large batches, beside fio"),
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
                        run(sq, many, RUN_BYTES, Contender.BATCH_BYTES),
                        run(sq, new Load(size, 1), RUN_BYTES, Contender.BATCH_BYTES));
                board.add(
                        Measure.rate("Many partitions, beside SQ with one"),
                        many,
                        rates[0][PUBLISHED],
                        rates[1][PUBLISHED]);
            }
        }
    }

    private static Rounds.Run run(Contender contender, Load load, long bytes, int batchBytes) {
        Payloads payloads = Payloads.random(load.messageBytes());
        long count = bytes / load.messageBytes();
        double mebibytesEach = load.messageBytes() / MEBIBYTE;
        return () -> {
            Contender.Topic topic = contender.newTopic(load.partitions(), true);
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
