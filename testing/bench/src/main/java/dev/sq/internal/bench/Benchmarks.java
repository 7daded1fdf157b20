package dev.sq.internal.bench;

import static java.util.Objects.requireNonNull;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** Runs the benchmarks that are named. Progress goes to standard error, and the tables to standard output. */
public final class Benchmarks {
    private static final List<String> TARGETS =
            List.of("publish", "disk", "tools", "cluster", "latency", "start", "partitions");

    private interface Benchmark {
        void run() throws Exception;
    }

    private Benchmarks() {}

    public static void main(String[] arguments) throws Exception {
        Scoreboard board = new Scoreboard();
        Map<String, Benchmark> all = new LinkedHashMap<>();
        all.put("publish", () -> Throughput.oneNode(board));
        all.put("disk", () -> Throughput.besideTheDisk(board));
        all.put("tools", () -> KafkaTools.compare(board));
        all.put("cluster", () -> Throughput.threeNodes(board));
        all.put("latency", () -> Latency.compare(board));
        all.put("start", () -> Starting.compare(board));
        all.put("partitions", () -> Throughput.manyPartitions(board));
        all.put("failover", Failover::compare);
        all.put("memory", Tiering::memory);
        all.put("tiering", Tiering::throughput);
        all.put("rhai", RhaiAndLua::compare);
        all.put("pipeline", PipelineAndStreams::compare);
        all.put("lake", LakeAndDuckDb::compare);
        all.put("idle", Idle::measure);
        all.put("soak", Soak::run);

        List<String> names = Stream.of(arguments.length == 0 ? new String[] {"targets"} : arguments)
                .flatMap(name -> name.equals("targets") ? TARGETS.stream() : Stream.of(name))
                .toList();
        if (!all.keySet().containsAll(names)) {
            System.err.println("choose from targets, " + String.join(", ", all.keySet()));
            System.exit(2);
        }
        for (String name : names) {
            requireNonNull(all.get(name)).run();
        }
        if (!board.scores().isEmpty()) {
            Path chart = Files.writeString(Contender.TARGET.resolve("performance.svg"), Chart.of(board.scores()));
            System.out.printf("%n%s%nThe chart is %s%n", board.table(), chart);
        }
    }
}
