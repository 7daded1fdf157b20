package dev.sq.internal.bench;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/** Runs the benchmarks that are named. Progress goes to standard error, and the tables to standard output. */
public final class Benchmarks {
    private interface Benchmark {
        void run() throws Exception;
    }

    private Benchmarks() {}

    public static void main(String[] arguments) throws IOException {
        Scoreboard board = new Scoreboard();
        List<String> failed = new ArrayList<>();
        try (Arena arena = new Arena()) {
            Map<String, Benchmark> table = ofTheTable(arena, board);
            Map<String, Benchmark> all = new LinkedHashMap<>(table);
            all.putAll(others(board));
            List<String> names = List.copyOf(arguments.length == 0 ? table.keySet() : List.of(arguments));
            if (!all.keySet().containsAll(names)) {
                System.err.println("choose from " + String.join(", ", all.keySet()));
                System.exit(2);
            }
            for (String name : names) {
                if (!table.containsKey(name)) {
                    arena.stop();
                }
                long began = System.nanoTime();
                try {
                    Objects.requireNonNull(all.get(name)).run();
                    System.err.printf("%s took %.0f s%n", name, Rounds.secondsSince(began));
                } catch (Exception failure) {
                    // The others have taken too long to be thrown away with it.
                    System.getLogger(Benchmarks.class.getName())
                            .log(System.Logger.Level.ERROR, name + " has failed", failure);
                    failed.add(name);
                    arena.stop();
                }
            }
        }
        if (!board.scores().isEmpty()) {
            Path table = Files.writeString(Contender.TARGET.resolve("performance.md"), board.table());
            Path chart = Files.writeString(Contender.TARGET.resolve("performance.svg"), Chart.of(board.scores()));
            System.out.printf("%n%s%nThe table is %s, and the chart %s%n", board.table(), table, chart);
        }
        if (!failed.isEmpty()) {
            System.err.println("failed: " + String.join(", ", failed));
            System.exit(1);
        }
    }

    private static Map<String, Benchmark> ofTheTable(Arena arena, Scoreboard board) {
        Map<String, Benchmark> table = new LinkedHashMap<>();
        table.put("tools", () -> KafkaTools.withLz4(arena, board));
        table.put("defaults", () -> KafkaTools.withDefaults(arena, board));
        table.put("zstd", () -> KafkaTools.withZstd(arena, board));
        table.put("publish", () -> OwnClients.oneNode(arena, board));
        table.put("quiet", () -> QuietPartitions.besideOne(arena, board));
        table.put("cluster", () -> OwnClients.threeNodes(arena, board));
        table.put("wide", () -> QuietPartitions.tenThousand(arena, board));
        return table;
    }

    /** Each of these starts its own brokers. */
    private static Map<String, Benchmark> others(Scoreboard board) {
        Map<String, Benchmark> others = new LinkedHashMap<>();
        others.put("disk", () -> Throughput.besideTheDisk(board));
        others.put("latency", () -> Latency.compare(board));
        others.put("start", () -> Starting.compare(board));
        others.put("partitions", () -> Throughput.manyPartitions(board));
        others.put("failover", Failover::compare);
        others.put("memory", Tiering::memory);
        others.put("tiering", Tiering::throughput);
        others.put("rhai", RhaiAndLua::compare);
        others.put("pipeline", PipelineAndStreams::compare);
        others.put("lake", LakeAndDuckDb::compare);
        others.put("idle", Idle::measure);
        others.put("soak", Soak::run);
        return others;
    }
}
