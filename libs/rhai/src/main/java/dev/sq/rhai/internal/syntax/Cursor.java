package dev.sq.rhai.internal.syntax;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.Source;
import java.util.HexFormat;
import java.util.function.IntPredicate;

/** A position in a text that keeps count of lines and columns. */
public final class Cursor {
    public static final int END = -1;

    private final Source source;
    private final String text;
    private int offset;
    private int line = 1;
    private int column = 1;

    public Cursor(Source source) {
        this.source = source;
        this.text = source.text();
    }

    public int peek() {
        return peek(0);
    }

    public int peek(int ahead) {
        return offset + ahead < text.length() ? text.charAt(offset + ahead) : END;
    }

    public char next() {
        char next = text.charAt(offset++);
        if (next == '\n') {
            line++;
            column = 1;
        } else if (!Character.isHighSurrogate(next)) {
            column++;
        }
        return next;
    }

    public boolean sees(String expected) {
        return text.startsWith(expected, offset);
    }

    public boolean take(String expected) {
        if (!sees(expected)) {
            return false;
        }
        for (int count = 0; count < expected.length(); count++) {
            next();
        }
        return true;
    }

    public String takeWhile(IntPredicate wanted) {
        int start = offset;
        while (peek() != END && wanted.test(peek())) {
            next();
        }
        return text.substring(start, offset);
    }

    /** Reads exactly this many hexadecimal digits, or returns -1. */
    public long takeHex(int digits) {
        long value = 0;
        for (int count = 0; count < digits; count++) {
            if (!HexFormat.isHexDigit(peek())) {
                return -1;
            }
            value = value * 16 + HexFormat.fromHexDigit(next());
        }
        return value;
    }

    /** Moves past white space and comments. */
    public void skipBlanks() {
        while (true) {
            if (peek() == ' ' || (peek() >= '\t' && peek() <= '\r')) {
                next();
            } else if (sees("//")) {
                takeWhile(character -> character != '\n');
            } else if (sees("/*")) {
                skipBlockComment();
            } else {
                return;
            }
        }
    }

    public Location location() {
        return new Location(source, line, column);
    }

    private void skipBlockComment() {
        Location start = location();
        int depth = 0;
        do {
            if (take("/*")) {
                depth++;
            } else if (take("*/")) {
                depth--;
            } else if (peek() == END) {
                throw ScriptError.syntax("This comment has no closing */", start)
                        .incomplete();
            } else {
                next();
            }
        } while (depth > 0);
    }
}
