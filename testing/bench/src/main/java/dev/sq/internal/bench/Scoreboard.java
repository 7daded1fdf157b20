package dev.sq.internal.bench;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;

/** SQ's figures beside its peers'. A figure that was not measured is NaN, and is shown as nothing. */
final class Scoreboard {
    record Measure(String name, String unit, boolean lessIsBetter) {
        static Measure rate(String name) {
            return new Measure(name, "MiB/s", false);
        }

        static Measure cost(String name, String unit) {
            return new Measure(name, unit, true);
        }
    }

    record Score(Measure measure, String load, double ours, double theirs) {
        double ratio() {
            return ours / theirs;
        }

        /** How many times better SQ is. */
        double lead() {
            return measure.lessIsBetter() ? 1 / ratio() : ratio();
        }
    }

    private final List<Score> scores = new ArrayList<>();

    void add(Measure measure, Object load, double ours, double theirs) {
        Score score = new Score(measure, load.toString(), ours, theirs);
        int last = scores.stream().map(Score::measure).toList().lastIndexOf(measure);
        scores.add(last < 0 ? scores.size() : last + 1, score);
        System.err.print(row(score, true));
    }

    /** Adds a figure that has no peer. */
    void add(Measure measure, Object load, double ours) {
        add(measure, load, ours, Double.NaN);
    }

    List<Score> scores() {
        return scores;
    }

    String table() {
        StringBuilder table = new StringBuilder("| measure | load | SQ | peer | SQ ÷ peer |\n|")
                .repeat(" --- |", 5)
                .append('\n');
        Measure previous = null;
        for (Score score : scores) {
            table.append(row(score, !score.measure().equals(previous)));
            previous = score.measure();
        }
        return table.toString();
    }

    private static String row(Score score, boolean isNamed) {
        return "| %s | %s | %s | %s | %s |\n"
                .formatted(
                        isNamed
                                ? score.measure().name() + ", "
                                        + score.measure().unit()
                                : "",
                        score.load(),
                        figure(score.ours()),
                        figure(score.theirs()),
                        figure(score.ratio()));
    }

    private static String figure(double value) {
        return Double.isNaN(value) ? "" : String.format(Locale.ROOT, value < 100 ? "%.2f" : "%,.0f", value);
    }
}
