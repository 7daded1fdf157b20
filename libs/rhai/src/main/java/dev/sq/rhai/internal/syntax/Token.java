package dev.sq.rhai.internal.syntax;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.value.Text;

/** A word, symbol or literal. The text of a string or character has its escapes resolved. */
record Token(Kind kind, String text, Location at) {
    enum Kind {
        NAME,
        KEYWORD,
        SYMBOL,
        NUMBER,
        CHAR,
        /** A whole string, or the last piece of an interpolated one. */
        STRING,
        /** A piece of an interpolated string, which an interpolation follows. */
        STRING_PIECE,
        END
    }

    boolean isFixed() {
        return kind == Kind.KEYWORD || kind == Kind.SYMBOL;
    }

    boolean is(String fixed) {
        return isFixed() && text.equals(fixed);
    }

    String describe() {
        return switch (kind) {
            case NAME, SYMBOL, NUMBER -> "'" + Text.abridge(text) + "'";
            case KEYWORD -> "the reserved word '" + text + "'";
            case CHAR -> "a character";
            case STRING, STRING_PIECE -> "a string";
            case END -> "the end of the script";
        };
    }
}
