package dev.sq.internal.bench;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;

/** Runs that take turns, so that a change in the machine's speed falls on all alike. */
final class Rounds {
    static final int COUNTED = Integer.parseInt(System.getenv().getOrDefault("ROUNDS", "3"));
    static final double MEBIBYTE = 1024 * 1024;

    /** Gives one or more figures. */
    interface Run {
        double[] measure() throws Exception;
    }

    private Rounds() {}

    /** Gives, for each run, the median of each of its figures. */
    static double[][] alternate(int warmUps, Run... runs) throws Exception {
        return alternate(warmUps, COUNTED, List.of(runs));
    }

    static double[][] alternate(int warmUps, int counted, List<Run> runs) throws Exception {
        List<double[][]> rounds = new ArrayList<>();
        for (int round = -warmUps; round < counted; round++) {
            double[][] figures = new double[runs.size()][];
            for (int run = 0; run < runs.size(); run++) {
                syncDisks();
                figures[run] = runs.get(run).measure();
                for (double figure : figures[run]) {
                    System.err.printf("%,12.1f", figure);
                }
                System.err.print(run < runs.size() - 1 ? "  |" : round < 0 ? "  (warming up)\n" : "\n");
            }
            if (round >= 0) {
                rounds.add(figures);
            }
        }
        return IntStream.range(0, runs.size())
                .mapToObj(run -> IntStream.range(0, rounds.getFirst()[run].length)
                        .mapToDouble(figure -> median(
                                rounds.stream().map(round -> round[run][figure]).toList()))
                        .toArray())
                .toArray(double[][]::new);
    }

    /** What one run left unsynced must not be written during the next. */
    static void syncDisks() throws Exception {
        Programs.run(new ProcessBuilder("sync"));
    }

    static double median(List<Double> values) {
        return values.stream().sorted().toList().get(values.size() / 2);
    }

    static double secondsSince(long nanos) {
        return (System.nanoTime() - nanos) / 1e9;
    }
}
