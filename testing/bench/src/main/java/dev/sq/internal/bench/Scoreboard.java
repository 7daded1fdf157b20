package dev.sq.internal.bench;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;

/** SQ's figures beside its peers', and the ratios that it aims for. */
final class Scoreboard {
    /** A ratio of SQ's figure to the peer's. */
    record Target(String measure, String unit, double ratio, boolean lessIsBetter) {
        static Target atLeast(double ratio, String measure, String unit) {
            return new Target(measure, unit, ratio, false);
        }

        static Target atMost(double ratio, String measure, String unit) {
            return new Target(measure, unit, ratio, true);
        }
    }

    record Score(Target target, String load, double ours, double theirs) {
        double ratio() {
            return ours / theirs;
        }

        /** How many times better SQ is. */
        double lead() {
            return target.lessIsBetter() ? 1 / ratio() : ratio();
        }

        double wantedLead() {
            return target.lessIsBetter() ? 1 / target.ratio() : target.ratio();
        }

        boolean isMet() {
            return lead() >= wantedLead();
        }
    }

    private final List<Score> scores = new ArrayList<>();

    void add(Target target, Object load, double ours, double theirs) {
        Score score = new Score(target, load.toString(), ours, theirs);
        int last = scores.stream().map(Score::target).toList().lastIndexOf(target);
        scores.add(last < 0 ? scores.size() : last + 1, score);
        System.err.printf("%s, %s: %.2f%n", target.measure(), load, score.ratio());
    }

    List<Score> scores() {
        return scores;
    }

    String table() {
        StringBuilder table = new StringBuilder("| measure | load | SQ | peer | ratio | target |\n|")
                .repeat(" --- |", 6)
                .append('\n');
        Target previous = null;
        for (Score score : scores) {
            Target target = score.target();
            table.append(String.format(
                    Locale.ROOT,
                    "| %s | %s | %s | %s | %.2f | %s %.2f%s |\n",
                    target.equals(previous) ? "" : target.measure() + ", " + target.unit(),
                    score.load(),
                    figure(score.ours()),
                    figure(score.theirs()),
                    score.ratio(),
                    target.lessIsBetter() ? "≤" : "≥",
                    target.ratio(),
                    score.isMet() ? "" : ", **missed**"));
            previous = target;
        }
        return table.toString();
    }

    private static String figure(double value) {
        return String.format(Locale.ROOT, value < 100 ? "%.2f" : "%,.0f", value);
    }
}
