package dev.sq.internal.schema.load;

import java.io.IOException;
import java.io.Reader;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Cuts text into records of cells. Unlike the usual libraries, it bounds a cell while reading it, so that a quote that is never
 * closed cannot fill the heap, and it allows padding around quotes.
 */
final class CsvRecords {
    private static final int END = -1;

    private final Reader in;
    private final char separator;
    private final char[] buffer = new char[8192];
    private final StringBuilder cell = new StringBuilder();
    private int position;
    private int limit;
    private boolean afterCarriageReturn;
    private long nextLine;
    private long line;
    private int rowCharacters;

    CsvRecords(Reader in, char separator, long firstLine) {
        this.in = in;
        this.separator = separator;
        this.nextLine = firstLine;
    }

    /** Where the record last returned starts. */
    long line() {
        return line;
    }

    /** Returns null after the last. A blank line is one empty cell. */
    @Nullable
    List<String> next() throws IOException {
        line = nextLine;
        rowCharacters = 0;
        int first = read();
        if (first == END) {
            return null;
        }
        List<String> cells = new ArrayList<>();
        while (readCell(first, cells) == separator) {
            if (cells.size() == Limits.COLUMNS) {
                throw new LoadException(line, "a row can have at most " + Limits.COLUMNS + " cells");
            }
            first = read();
        }
        return cells;
    }

    /** Returns the character that ended the cell. */
    private int readCell(int first, List<String> cells) throws IOException {
        cell.setLength(0);
        int next = skipPadding(first);
        if (next == '"') {
            next = skipPadding(readQuoted());
            if (!endsCell(next)) {
                throw new LoadException(
                        line,
                        "cell " + (cells.size() + 1) + " goes on after its closing quote;"
                                + " write a quote inside quotes as \"\", or name the separator with --separator");
            }
            cells.add(cell.toString());
            return next;
        }
        for (; !endsCell(next); next = read()) {
            append(next);
        }
        String text = Padding.strip(cell);
        // ="007" is how an export keeps a spreadsheet from dropping zeros.
        boolean isGuarded = text.startsWith("=\"") && text.indexOf('"', 2) == text.length() - 1;
        cells.add(isGuarded ? text.substring(2, text.length() - 1) : text);
        return next;
    }

    /** Returns the character after the closing quote. */
    private int readQuoted() throws IOException {
        while (true) {
            int next = read();
            if (next == END) {
                throw new LoadException(line, "a quote is opened and never closed");
            }
            if (next == '"') {
                next = read();
                if (next != '"') {
                    return next;
                }
            }
            append(next);
        }
    }

    private int skipPadding(int first) throws IOException {
        int next = first;
        while (!endsCell(next) && Padding.includes(next)) {
            next = read();
        }
        return next;
    }

    private boolean endsCell(int character) {
        return character == separator || character == '\n' || character == END;
    }

    private void append(int character) throws LoadException {
        if (cell.length() == Limits.CELL_CHARACTERS) {
            throw new LoadException(
                    line, "a cell can have at most " + Limits.CELL_CHARACTERS + " characters; is a quote left open?");
        }
        cell.append((char) character);
    }

    /** Gives every kind of line ending as a line feed, in quotes too. */
    private int read() throws IOException {
        while (true) {
            if (position == limit) {
                position = 0;
                limit = Math.max(0, in.read(buffer));
                if (limit == 0) {
                    return END;
                }
            }
            char next = buffer[position++];
            boolean endsPair = afterCarriageReturn && next == '\n';
            afterCarriageReturn = next == '\r';
            if (endsPair) {
                continue;
            }
            if (++rowCharacters > Limits.ROW_CHARACTERS) {
                throw new LoadException(line, "a row can have at most " + Limits.ROW_CHARACTERS + " characters");
            }
            if (next == '\r' || next == '\n') {
                nextLine++;
                return '\n';
            }
            return next;
        }
    }
}
