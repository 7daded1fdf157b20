package dev.sq.internal.bench;

import dev.sq.internal.bench.Scoreboard.Score;
import java.util.List;
import java.util.Locale;

/** Draws scores as SVG: a bar for each, from the peer's figure to SQ's, on a scale that doubles. */
final class Chart {
    private static final int WIDTH = 760;
    private static final int ROW = 17;
    private static final int TOP = 52;
    private static final int PARITY_X = 330;
    private static final int DOUBLING = 88;
    private static final double LEAST = 0.25;
    private static final double MOST = 16;

    private final StringBuilder body = new StringBuilder();

    private Chart() {}

    static String of(List<Score> all) {
        List<Score> scores =
                all.stream().filter(score -> Double.isFinite(score.ratio())).toList();
        long measures = scores.stream().map(Score::measure).distinct().count();
        long height = TOP + (scores.size() + measures * 3 / 2 + 1) * ROW;
        Chart chart = new Chart();
        chart.text(12, 20, "", "How many times better SQ is than its peer.");
        for (double lead = LEAST; lead <= MOST; lead *= 2) {
            chart.box(x(lead), TOP - 6, 1, (int) height - TOP, lead == 1 ? "#999" : "#e6e6e6");
            chart.text(
                    x(lead), TOP - 11, "text-anchor='middle'", (lead < 1 ? "1/" + (int) (1 / lead) : (int) lead) + "×");
        }
        int y = TOP;
        Score previous = null;
        for (Score score : scores) {
            if (previous == null || !previous.measure().equals(score.measure())) {
                y += ROW * 3 / 2;
                chart.text(12, y - 6, "font-weight='bold'", score.measure().name());
            }
            chart.bar(score, y);
            y += ROW;
            previous = score;
        }
        return "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' font-family='sans-serif' font-size='12'>\n"
                        .formatted(WIDTH, height)
                + "<rect width='100%' height='100%' fill='white'/>\n" + chart.body + "</svg>\n";
    }

    private void bar(Score score, int y) {
        int end = x(score.lead());
        text(24, y + 11, "", score.load());
        box(
                Math.min(end, PARITY_X),
                y + 1,
                Math.abs(end - PARITY_X) + 1,
                12,
                score.lead() >= 1 ? "#2a7ab0" : "#e58a1f");
        text(WIDTH - 12, y + 11, "text-anchor='end'", String.format(Locale.ROOT, "%.2f×", score.lead()));
    }

    private static int x(double lead) {
        return PARITY_X + (int) Math.round(DOUBLING * Math.log(Math.clamp(lead, LEAST, MOST)) / Math.log(2));
    }

    private void box(int x, int y, int width, int height, String colour) {
        body.append("<rect x='%d' y='%d' width='%d' height='%d' fill='%s'/>\n".formatted(x, y, width, height, colour));
    }

    private void text(int x, int y, String style, String words) {
        body.append("<text x='%d' y='%d' %s>%s</text>\n".formatted(x, y, style, words));
    }
}
