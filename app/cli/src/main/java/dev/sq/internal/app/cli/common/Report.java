package dev.sq.internal.app.cli.common;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonNull;
import com.google.gson.JsonObject;
import com.google.gson.JsonPrimitive;
import dev.sq.internal.protocol.Units;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Rows that can be shown as an aligned table or as JSON, with the same column names. */
public final class Report {
    private final List<String> columns;
    private final List<List<@Nullable Object>> rows = new ArrayList<>();

    /** A number of bytes, which a table shows with a unit. */
    public record Bytes(long count) {}

    /** A duration in milliseconds, which a table shows with a unit. */
    public record Millis(long count) {}

    public Report(String... columns) {
        this.columns = List.of(columns);
    }

    /** A null cell is unknown or does not apply. */
    public void add(@Nullable Object... cells) {
        rows.add(Arrays.asList(cells));
    }

    /** Prints the rows; as JSON, under {@code name} in {@code document}. */
    public void print(Terminal terminal, boolean asJson, JsonObject document, String name) throws IOException {
        if (asJson) {
            JsonArray array = new JsonArray();
            for (List<@Nullable Object> row : rows) {
                JsonObject object = new JsonObject();
                IntStream.range(0, columns.size()).forEach(i -> object.add(columns.get(i), json(row.get(i))));
                array.add(object);
            }
            document.add(name, array);
            terminal.print(document);
        } else {
            printTable(terminal);
        }
    }

    private void printTable(Terminal terminal) throws IOException {
        List<List<String>> lines = new ArrayList<>();
        lines.add(columns.stream()
                .map(column -> column.replaceFirst("(?<!retention)_bytes$|_(offset|ms)$", "")
                        .toUpperCase(Locale.ROOT)
                        .replace('_', ' '))
                .toList());
        rows.forEach(row -> lines.add(row.stream().map(Report::text).toList()));
        int[] widths = IntStream.range(0, columns.size())
                .map(i -> lines.stream()
                        .mapToInt(line -> line.get(i).length())
                        .max()
                        .orElse(0))
                .toArray();
        for (List<String> line : lines) {
            terminal.print(IntStream.range(0, widths.length)
                    .mapToObj(i ->
                            line.get(i) + " ".repeat(widths[i] - line.get(i).length()))
                    .collect(Collectors.joining("  "))
                    .stripTrailing());
        }
    }

    private static String text(@Nullable Object cell) {
        return switch (cell) {
            case null -> "-";
            case Bytes bytes -> Units.size(bytes.count());
            case Millis millis -> Units.time(millis.count());
            case List<?> items -> items.stream().map(String::valueOf).collect(Collectors.joining(","));
            case Boolean yes -> yes ? "yes" : "no";
            default -> cell.toString();
        };
    }

    private static JsonElement json(@Nullable Object cell) {
        return switch (cell) {
            case null -> JsonNull.INSTANCE;
            case Bytes bytes -> new JsonPrimitive(bytes.count());
            case Millis millis -> new JsonPrimitive(millis.count());
            case Number number -> new JsonPrimitive(number);
            case Boolean yes -> new JsonPrimitive(yes);
            case List<?> items -> {
                JsonArray array = new JsonArray();
                items.forEach(item -> array.add(json(item)));
                yield array;
            }
            default -> new JsonPrimitive(cell.toString());
        };
    }
}
