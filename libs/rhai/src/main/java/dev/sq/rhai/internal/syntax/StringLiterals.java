package dev.sq.rhai.internal.syntax;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.value.Text;

/** Scans characters and the three kinds of string: quoted, raw, and interpolated. */
final class StringLiterals {
    private final Cursor cursor;

    StringLiterals(Cursor cursor) {
        this.cursor = cursor;
    }

    Token scan(Location at) {
        if (cursor.take("`")) {
            cursor.take("\n");
            return piece(at);
        } else if (cursor.take("\"")) {
            return new Token(Token.Kind.STRING, quoted('"', at), at);
        } else if (cursor.take("'")) {
            String text = cursor.take("''") ? "'" : quoted('\'', at);
            if (Text.length(text) != 1) {
                throw ScriptError.syntax("Single quotes hold exactly one character; a string takes double quotes", at);
            }
            return new Token(Token.Kind.CHAR, text, at);
        }
        return new Token(Token.Kind.STRING, raw(at), at);
    }

    /** Reads up to the next interpolation or the closing back-tick. */
    Token piece(Location at) {
        StringBuilder text = new StringBuilder();
        while (true) {
            if (cursor.take("``")) {
                text.append('`');
            } else if (cursor.take("\\${")) {
                text.append("${");
            } else if (cursor.take("${")) {
                return new Token(Token.Kind.STRING_PIECE, text.toString(), at);
            } else if (cursor.take("`")) {
                return new Token(Token.Kind.STRING, text.toString(), at);
            } else {
                text.append(nextOfString(at));
            }
        }
    }

    private String raw(Location at) {
        String hashes = cursor.takeWhile(character -> character == '#');
        if (!cursor.take("\"")) {
            throw ScriptError.syntax("Expected '\"' to start a raw string; a comment starts with //", at);
        }
        StringBuilder text = new StringBuilder();
        while (true) {
            char next = nextOfString(at);
            if (next == '"' && cursor.take(hashes)) {
                return text.toString();
            }
            text.append(next);
        }
    }

    private String quoted(char quote, Location at) {
        StringBuilder text = new StringBuilder();
        while (true) {
            if (cursor.peek() == '\n' || cursor.peek() == Cursor.END) {
                throw ScriptError.syntax("This text has no closing " + quote + " on its line", at);
            } else if (cursor.take("\\\n")) {
                while ((cursor.peek() == ' ' || cursor.peek() == '\t')
                        && cursor.location().column() <= at.column()) {
                    cursor.next();
                }
            } else if (cursor.peek() == '\\') {
                text.appendCodePoint(escape(at));
            } else {
                char next = cursor.next();
                if (next == quote && !(quote == '"' && cursor.take("\""))) {
                    return text.toString();
                }
                text.append(next);
            }
        }
    }

    private int escape(Location stringStart) {
        Location at = cursor.location();
        cursor.next();
        char kind = nextOfString(stringStart);
        long codePoint = switch (kind) {
            case '\\', '"', '\'' -> kind;
            case 'n' -> '\n';
            case 'r' -> '\r';
            case 't' -> '\t';
            case 'x' -> cursor.takeHex(2);
            case 'u' -> cursor.takeHex(4);
            case 'U' -> cursor.takeHex(8);
            default -> throw ScriptError.syntax("'\\" + kind + "' is not an escape; a backslash is written \\\\", at);
        };
        if (codePoint < 0
                || codePoint > Character.MAX_CODE_POINT
                || Character.getType((int) codePoint) == Character.SURROGATE) {
            throw ScriptError.syntax(
                    "This escape is not a code point in hexadecimal: x takes 2 digits, u takes 4 and U takes 8", at);
        }
        return (int) codePoint;
    }

    private char nextOfString(Location start) {
        if (cursor.peek() == Cursor.END) {
            throw ScriptError.syntax("This string is never closed", start).incomplete();
        }
        return cursor.next();
    }
}
