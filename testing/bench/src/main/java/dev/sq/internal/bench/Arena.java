package dev.sq.internal.bench;

import dev.sq.client.Compression;
import dev.sq.internal.bench.Contender.Topic;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The brokers that take turns in timed runs, and the rules of those runs. Brokers stay up from one benchmark to the next, so that
 * they need less warming up.
 */
final class Arena implements AutoCloseable {
    static final double RUN_SECONDS = Double.parseDouble(setting("RUN_SECONDS", "20"));

    private static final int ROUNDS = Integer.parseInt(setting("ROUNDS", "1"));
    private static final List<Integer> PARTITIONS = Stream.of(
                    setting("PARTITIONS", "1,64").split(",", -1))
            .map(Integer::valueOf)
            .toList();
    private static final boolean HAS_KAFKA = !setting("KAFKA", "1").equals("0");
    private static final boolean RECORDS = !setting("JFR", "0").equals("0");

    /**
     * One side's run.
     *
     * @param synced whether Kafka syncs; SQ always does
     * @param recording how the files of Java Flight Recorder begin, or nothing while warming up
     */
    record Turn(Contender contender, int partitions, boolean synced, double seconds, Optional<String> recording) {
        Topic newTopic(Compression compression) throws Exception {
            return contender.newTopic(partitions, synced, compression);
        }

        /** Runs a timed part, and records SQ meanwhile if that is asked for. */
        <T> T timed(String part, Callable<T> work) throws Exception {
            Rounds.syncDisks();
            if (!RECORDS || recording.isEmpty() || !(contender instanceof Sq sq)) {
                return work.call();
            }
            Path file = Files.createDirectories(Contender.TARGET.resolve("jfr"))
                    .resolve("%s-%d-%s.jfr".formatted(recording.get(), partitions, part));
            try (AutoCloseable _ = sq.record(file)) {
                return work.call();
            } finally {
                System.err.println("recorded " + file);
            }
        }
    }

    /** Gives its figures in the same order for every side. */
    interface Trial {
        double[] run(Turn turn) throws Exception;
    }

    /** Each side's figures for one load. Those of a side that did not run are NaN. */
    record Result(String load, List<double[]> sides) {
        double ours(int figure) {
            return of(0, figure);
        }

        double unsynced(int figure) {
            return of(1, figure);
        }

        double synced(int figure) {
            return of(2, figure);
        }

        private double of(int side, int figure) {
            return side < sides.size() ? sides.get(side)[figure] : Double.NaN;
        }
    }

    private @Nullable Sq sq;
    private @Nullable Kafka kafka;

    private static String setting(String variable, String usual) {
        return System.getenv().getOrDefault(variable, usual);
    }

    static String loadOf(int partitions) {
        return String.format(Locale.ROOT, "JSON × %,d", partitions);
    }

    /** Runs SQ and Kafka without sync in turn for each load, after the same warming up. */
    List<Result> compare(String name, int nodes, Trial trial) throws Exception {
        return compare(name, nodes, trial, null);
    }

    /** With {@code syncedTrial}, Kafka with sync is a third side. */
    List<Result> compare(String name, int nodes, Trial trial, @Nullable Trial syncedTrial) throws Exception {
        Sq ours = sq(nodes);
        Kafka theirs = HAS_KAFKA ? kafka(nodes) : null;
        // Several nodes share the processors that compile their code, and so take longer over it.
        double warmUpSeconds = RUN_SECONDS * (nodes == 1 ? 1 : 3) / PARTITIONS.size();
        System.err.println(name + ": warming up");
        for (int partitions : PARTITIONS) {
            for (Contender each :
                    Stream.concat(Stream.of(ours), Stream.ofNullable(theirs)).toList()) {
                trial.run(new Turn(each, partitions, false, warmUpSeconds, Optional.empty()));
            }
        }
        List<Result> results = new ArrayList<>();
        for (int partitions : PARTITIONS) {
            List<Rounds.Run> runs = new ArrayList<>(List.of(run(name, trial, ours, partitions, true)));
            if (theirs != null) {
                runs.add(run(name, trial, theirs, partitions, false));
                if (syncedTrial != null) {
                    runs.add(run(name, syncedTrial, theirs, partitions, true));
                }
            }
            results.add(new Result(loadOf(partitions), List.of(alternate(runs))));
        }
        return results;
    }

    static Rounds.Run run(String name, Trial trial, Contender contender, int partitions, boolean synced) {
        return () -> trial.run(new Turn(contender, partitions, synced, RUN_SECONDS, Optional.of(name)));
    }

    static double[][] alternate(List<Rounds.Run> runs) throws Exception {
        return Rounds.alternate(0, ROUNDS, runs);
    }

    /** Stops the brokers first if they have another number of nodes. */
    Sq sq(int nodes) throws Exception {
        if (sq == null || sq.addresses.size() != nodes) {
            stop();
            sq = new Sq(nodes, Map.of());
        }
        return sq;
    }

    private Kafka kafka(int nodes) throws Exception {
        if (kafka == null) {
            kafka = new Kafka(nodes);
        }
        return kafka;
    }

    /** The next benchmark that needs brokers gets new ones. */
    void stop() throws IOException {
        try (Sq _ = sq;
                Kafka _ = kafka) {
            sq = null;
            kafka = null;
        }
    }

    @Override
    public void close() throws IOException {
        stop();
    }
}
