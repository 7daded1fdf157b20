package dev.sq.internal.query;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.BufferedWriter;
import java.io.IOException;
import java.io.OutputStream;
import java.io.OutputStreamWriter;
import java.io.Writer;
import java.util.List;

/**
 * Streams a result as RFC 4180 with a header, and leaves the stream open. NULL is an empty cell, the empty string is
 * {@code ""}, and a nested value is JSON.
 */
public final class CsvResults implements Results {
    private final Writer out;
    private List<Column> columns = List.of();

    public CsvResults(OutputStream out) {
        this.out = new BufferedWriter(new OutputStreamWriter(out, UTF_8));
    }

    @Override
    public void start(List<Column> columns) throws IOException {
        this.columns = columns;
        for (int i = 0; i < columns.size(); i++) {
            out.write(i == 0 ? "" : ",");
            out.write(quoted(inert(columns.get(i).name())));
        }
        out.write("\r\n");
    }

    @Override
    public void row(JsonNode values) throws IOException {
        for (int i = 0; i < columns.size(); i++) {
            out.write(i == 0 ? "" : ",");
            JsonNode value = values.get(i);
            if (!value.isNull()) {
                String text = value.isContainerNode() ? Json.MAPPER.writeValueAsString(value) : Values.text(value);
                out.write(quoted(columns.get(i).kind() == Kind.TEXT ? inert(text) : text));
            }
        }
        out.write("\r\n");
    }

    public void finish() throws IOException {
        out.flush();
    }

    /** Events come from anyone, and a spreadsheet runs a cell that starts like a formula. */
    private static String inert(String text) {
        String start = text.stripLeading();
        boolean formula = !start.isEmpty() && "=+-@".indexOf(start.charAt(0)) >= 0;
        return formula || text.startsWith("\t") || text.startsWith("\r") ? "'" + text : text;
    }

    private static String quoted(String text) {
        boolean plain = !text.isEmpty();
        for (int i = 0; plain && i < text.length(); i++) {
            plain = ",\"\r\n".indexOf(text.charAt(i)) < 0;
        }
        return plain ? text : '"' + text.replace("\"", "\"\"") + '"';
    }
}
