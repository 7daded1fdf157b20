package dev.sq.internal.app.cli.lake;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import dev.sq.internal.query.Results;
import java.io.IOException;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;

/** Shows a result in aligned columns, whose widths are taken from its first rows. */
final class TableResults implements Results {
    private static final int MEASURED_ROWS = 1000;
    private static final int MAX_PADDED_WIDTH = 80;
    private static final Set<Kind> NUMBERS = Set.of(Kind.INTEGER, Kind.DECIMAL, Kind.FLOAT);

    private final OutputStream out;
    private final List<List<String>> first = new ArrayList<>();
    private List<Column> columns = List.of();
    private int[] widths = {};
    private long rows;

    TableResults(OutputStream out) {
        this.out = out;
    }

    @Override
    public void start(List<Column> given) {
        columns = given;
        first.add(columns.stream().map(column -> shown(column.name())).toList());
    }

    @Override
    public void row(JsonNode values) throws IOException {
        List<String> cells = new ArrayList<>();
        values.forEach(value -> cells.add(
                value.isNull() ? "NULL" : shown(value.isContainerNode() ? value.toString() : value.asText())));
        if (++rows > MEASURED_ROWS) {
            print(cells);
            return;
        }
        first.add(cells);
        if (rows == MEASURED_ROWS) {
            printFirst();
        }
    }

    void finish() throws IOException {
        if (rows < MEASURED_ROWS) {
            printFirst();
        }
        out.write(("(" + rows + (rows == 1 ? " row)\n" : " rows)\n")).getBytes(UTF_8));
    }

    private void printFirst() throws IOException {
        widths = IntStream.range(0, columns.size())
                .map(at -> first.stream()
                        .mapToInt(cells -> Math.min(widthOf(cells.get(at)), MAX_PADDED_WIDTH))
                        .max()
                        .orElse(0))
                .toArray();
        first.add(1, IntStream.of(widths).mapToObj("-"::repeat).toList());
        for (List<String> cells : first) {
            print(cells);
        }
        first.clear();
    }

    private void print(List<String> cells) throws IOException {
        StringBuilder line = new StringBuilder();
        for (int at = 0; at < cells.size(); at++) {
            String padding = " ".repeat(Math.max(0, widths[at] - widthOf(cells.get(at))));
            line.append(NUMBERS.contains(columns.get(at).kind()) ? padding + cells.get(at) : cells.get(at) + padding)
                    .append("  ");
        }
        out.write((line.toString().stripTrailing() + "\n").getBytes(UTF_8));
    }

    private static int widthOf(String text) {
        return text.codePointCount(0, text.length());
    }

    /** Events come from anyone, and a terminal obeys control characters. */
    private static String shown(String text) {
        return text.replace("\n", "\\n").replace("\t", "\\t").replaceAll("\\p{Cc}", "\uFFFD");
    }
}
