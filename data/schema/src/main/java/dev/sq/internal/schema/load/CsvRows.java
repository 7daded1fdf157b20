package dev.sq.internal.schema.load;

import static dev.sq.internal.schema.load.LoadException.quote;

import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.IOException;
import java.io.Reader;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** The rows of a table, each with the cells that are not empty. */
final class CsvRows implements Rows {
    private static final Pattern TOTAL = Pattern.compile("(?i)(grand |sub-?)?(totals?|sum):?");

    private final CsvRecords records;
    private final Columns columns;
    private final Set<String> headings;
    private List<String> header = List.of();
    private long lineOfTotal;

    CsvRows(Reader in, CsvLayout layout, Columns columns) throws IOException {
        layout.skipToHeader(in);
        this.records = new CsvRecords(in, layout.separator(), layout.line());
        this.columns = columns;
        List<String> first = records.next();
        adopt(first == null ? List.of() : first);
        this.headings =
                header.stream().filter(name -> !name.isEmpty()).map(Names::fold).collect(Collectors.toSet());
    }

    private void adopt(List<String> cells) throws LoadException {
        header = cells.stream().map(Padding::strip).toList();
        try {
            columns.checkHeader(header);
        } catch (LoadException wrong) {
            throw wrong.at(records.line());
        }
    }

    @Override
    public @Nullable Row next() throws IOException {
        for (List<String> cells = records.next(); cells != null; cells = records.next()) {
            List<String> filled = cells.stream()
                    .filter(cell -> !Padding.strip(cell).isEmpty())
                    .toList();
            if (isHeader(filled)) {
                // Files that were joined need not agree on the order.
                adopt(cells);
            } else if (!filled.isEmpty()) {
                boolean isTotal = filled.size() < headings.size()
                        && TOTAL.matcher(filled.getFirst()).matches();
                lineOfTotal = isTotal ? records.line() : 0;
                return rowOf(cells);
            }
        }
        if (lineOfTotal > 0) {
            throw new LoadException(
                    lineOfTotal, "the last row looks like a total; remove it, or move it up if it is an event");
        }
        return null;
    }

    /** In a single column, a value may well equal the heading. */
    private boolean isHeader(List<String> filled) {
        return filled.size() > 1
                && filled.stream().allMatch(cell -> headings.contains(Names.fold(cell)) || columns.knows(cell))
                && filled.stream().map(Names::fold).distinct().count() >= headings.size();
    }

    private Row rowOf(List<String> cells) throws LoadException {
        long line = records.line();
        if (cells.size() == 1 && headings.size() > 1) {
            throw new LoadException(
                    line,
                    quote(cells.getFirst()) + " is one cell where the header has " + headings.size()
                            + "; remove the line if it is a note, or give it the header's separators");
        }
        ObjectNode values = JsonNodeFactory.instance.objectNode();
        for (int i = 0; i < cells.size(); i++) {
            String cell = cells.get(i);
            if (Padding.strip(cell).isEmpty()) {
                continue;
            }
            if (i >= header.size()) {
                throw new LoadException(
                        line,
                        "the row has " + cells.size() + " cells and the header " + header.size() + ", so " + quote(cell)
                                + " has no column; put quotes around a cell that holds the separator, or name another with --separator");
            }
            if (header.get(i).isEmpty() && !columns.ignores("")) {
                throw new LoadException(
                        line,
                        quote(cell) + " is in column " + (i + 1)
                                + ", which has no name; name it, put quotes around a cell"
                                + " that holds the separator, or pass --ignore-column ''");
            }
            values.put(header.get(i), cell);
        }
        return new Row(line, values);
    }
}
