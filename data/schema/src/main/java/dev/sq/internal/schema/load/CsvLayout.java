package dev.sq.internal.schema.load;

import java.io.IOException;
import java.io.Reader;
import java.io.StringReader;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Where a table starts and what separates its cells. The schema tells both: the header is the line that names fields, and only
 * the right separator makes it do so.
 *
 * @param offset how many characters precede the header
 */
record CsvLayout(char separator, int offset, int line) {
    private static final Pattern LINE_END = Pattern.compile("\r\n?|\n");
    private static final Pattern DECLARATION = Pattern.compile("(?i)\\x{FEFF}?\"?sep=(.)\"?[,;\\t ]*(?:[\r\n]|$)");

    private record Candidate(CsvLayout layout, long known, long filled) {
        boolean beats(Candidate other) {
            return known > other.known
                    || (known == other.known && layout.line == other.layout.line && filled > other.filled);
        }

        /** A title may happen to hold the name of one field, but is not made of them. */
        boolean isConvincing() {
            return known >= 2 && known * 2 > filled;
        }
    }

    static CsvLayout find(Reader in, Columns columns, @Nullable Character given) throws IOException {
        String start = readStart(in);
        if (Padding.strip(start).isEmpty()) {
            throw new LoadException("the input is empty; CSV starts with a header that names the fields");
        }
        Matcher declared = DECLARATION.matcher(start);
        String separators = given != null ? given.toString() : declared.lookingAt() ? declared.group(1) : ",;\t|";
        List<Integer> offsets = new ArrayList<>(List.of(0));
        LINE_END.matcher(start).results().limit(Limits.HEADER_LINES - 1).forEach(end -> offsets.add(end.end()));
        Candidate best = new Candidate(new CsvLayout(',', 0, 0), 0, 0);
        for (int line = 1; line <= offsets.size() && !best.isConvincing(); line++) {
            for (int i = 0; i < separators.length(); i++) {
                CsvLayout layout = new CsvLayout(separators.charAt(i), offsets.get(line - 1), line);
                List<String> cells = layout.filledCells(start);
                Candidate candidate = new Candidate(
                        layout, cells.stream().filter(columns::knows).count(), cells.size());
                if (!isComment(cells) && candidate.beats(best)) {
                    best = candidate;
                }
            }
        }
        if (best.known == 0) {
            throw noHeader(Padding.strip(start), columns);
        }
        refuseRowsAbove(best, start, offsets);
        return best.layout;
    }

    private static LoadException noHeader(String start, Columns columns) {
        if (start.startsWith("{") || start.startsWith("[")) {
            return new LoadException("the input has no header and looks like JSON; use --format json");
        }
        return new LoadException("no header in the first " + Limits.HEADER_LINES + " lines: the input starts with "
                + LoadException.quote(start.lines().findFirst().orElse("")) + ", and the fields are "
                + columns.fieldNames()
                + "; add a line that names at most " + Limits.COLUMNS
                + " columns, or name the separator with --separator");
    }

    /** Lines above the header are dropped, so none of them may be data. */
    private static void refuseRowsAbove(Candidate header, String start, List<Integer> offsets) throws IOException {
        for (int line = 1; line < header.layout.line; line++) {
            List<String> cells = new CsvLayout(header.layout.separator, offsets.get(line - 1), line).filledCells(start);
            if (cells.size() >= Math.max(2, header.filled) && !isComment(cells)) {
                throw new LoadException(
                        line,
                        "this is as wide as the header on line " + header.layout.line
                                + ", so it may be a row; move it below the header, or start it with # if it is a title");
            }
        }
    }

    private static boolean isComment(List<String> cells) {
        // A lone # is the usual heading of row numbers.
        return !cells.isEmpty()
                && cells.getFirst().startsWith("#")
                && cells.getFirst().length() > 1;
    }

    private List<String> filledCells(String start) throws IOException {
        try (Reader text = new StringReader(start)) {
            skipToHeader(text);
            List<String> cells = new CsvRecords(text, separator, line).next();
            return cells == null
                    ? List.of()
                    : cells.stream()
                            .filter(cell -> !Padding.strip(cell).isEmpty())
                            .toList();
        } catch (LoadException freeTextOrAnotherSeparator) {
            return List.of();
        }
    }

    void skipToHeader(Reader text) throws IOException {
        if (text.skip(offset) != offset) {
            throw new LoadException("the input changed while it was read");
        }
    }

    private static String readStart(Reader in) throws IOException {
        char[] start = new char[Limits.HEADER_CHARACTERS];
        int length = 0;
        while (length < start.length) {
            int count = in.read(start, length, start.length - length);
            if (count < 0) {
                break;
            }
            length += count;
        }
        return new String(start, 0, length);
    }
}
