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
        List<double[][]> rounds = new ArrayList<>();
        for (int round = -warmUps; round < COUNTED; round++) {
            double[][] figures = new double[runs.length][];
            for (int run = 0; run < runs.length; run++) {
                // What one run left unsynced must not be written during the next.
                Programs.run(new ProcessBuilder("sync"));
                figures[run] = runs[run].measure();
                for (double figure : figures[run]) {
                    System.err.printf("%,12.1f", figure);
                }
                System.err.print(run < runs.length - 1 ? "  |" : round < 0 ? "  (warming up)\n" : "\n");
            }
            if (round >= 0) {
                rounds.add(figures);
            }
        }
        return IntStream.range(0, runs.length)
                .mapToObj(run -> IntStream.range(0, rounds.getFirst()[run].length)
                        .mapToDouble(figure -> median(
                                rounds.stream().map(round -> round[run][figure]).toList()))
                        .toArray())
                .toArray(double[][]::new);
    }

    static void warmUp(int times, Run run) throws Exception {
        for (int time = 0; time < times; time++) {
            run.measure();
        }
    }

    static double median(List<Double> values) {
        return values.stream().sorted().toList().get(values.size() / 2);
    }

    static double secondsSince(long nanos) {
        return (System.nanoTime() - nanos) / 1e9;
    }
}
