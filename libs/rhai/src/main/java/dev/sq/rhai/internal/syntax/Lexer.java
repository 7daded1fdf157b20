package dev.sq.rhai.internal.syntax;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.Source;
import dev.sq.rhai.internal.value.Text;
import java.util.List;

/** Cuts a script into tokens, one at a time, and holds the one that the parser is looking at. */
final class Lexer {
    /** Longest first. Some are here only so that an error can name them whole. */
    private static final List<String> SYMBOLS =
            List.of(("=== !== **= <<= >>= ..= ... == != <= >= && || ?? ?. ?[ .. :: => #{ ** << >> "
                            + "+= -= *= /= %= &= |= ^= ++ -- -> <- := + - * / % & | ^ ! < > = ( ) [ ] { } , ; : .")
                    .split(" "));

    private final Cursor cursor;
    private final StringLiterals strings;
    private final Runnable onToken;
    private Token current;

    Lexer(Source source, Runnable onToken) {
        this.onToken = onToken;
        cursor = new Cursor(source);
        strings = new StringLiterals(cursor);
        if (cursor.sees("#!")) {
            cursor.takeWhile(character -> character != '\n');
        }
        current = scan();
    }

    Token peek() {
        return current;
    }

    Token next() {
        onToken.run();
        Token taken = current;
        current = scan();
        return taken;
    }

    boolean sees(String fixed) {
        return current.is(fixed);
    }

    boolean sees(Token.Kind kind) {
        return current.kind() == kind;
    }

    boolean take(String fixed) {
        boolean seen = sees(fixed);
        if (seen) {
            next();
        }
        return seen;
    }

    void expect(String fixed, String purpose) {
        if (!take(fixed)) {
            throw expected("'" + fixed + "' " + purpose);
        }
    }

    String name(String what) {
        if (!sees(Token.Kind.NAME)) {
            throw expected(what);
        }
        return next().text();
    }

    ScriptError expected(String what) {
        ScriptError error = ScriptError.syntax("Expected " + what + ", but found " + current.describe(), current.at());
        return sees(Token.Kind.END) ? error.incomplete() : error;
    }

    boolean seesNegativeNumber() {
        return sees("-") && Words.isDigit(cursor.peek());
    }

    /** Goes from the brace that closes an interpolation to the next piece of its string. */
    void resumeString() {
        if (!sees("}")) {
            throw expected("'}' to close this interpolation");
        }
        current = strings.piece(current.at());
    }

    private Token scan() {
        cursor.skipBlanks();
        Location at = cursor.location();
        int first = cursor.peek();
        if (first == Cursor.END) {
            return new Token(Token.Kind.END, "", at);
        } else if (Words.isDigit(first)) {
            return new Token(Token.Kind.NUMBER, number(), at);
        } else if (Words.isWordPart(first)) {
            return word(at);
        } else if (first == '"' || first == '\'' || first == '`' || cursor.sees("#\"") || cursor.sees("##")) {
            return strings.scan(at);
        } else if (!Words.isWordPart(cursor.peek(3)) && cursor.take("!in")) {
            return new Token(Token.Kind.SYMBOL, "!in", at);
        }
        for (String symbol : SYMBOLS) {
            if (symbol.charAt(0) == first && cursor.take(symbol)) {
                return new Token(Token.Kind.SYMBOL, symbol, at);
            }
        }
        int codePoint = Character.isHighSurrogate((char) first)
                ? Character.toCodePoint((char) first, (char) cursor.peek(1))
                : first;
        String shown =
                codePoint > ' ' && codePoint < 127 ? "'" + (char) codePoint + "'" : "U+%04X".formatted(codePoint);
        throw ScriptError.syntax("The character " + shown + " means nothing outside a string", at);
    }

    private Token word(Location at) {
        String word = cursor.takeWhile(Words::isWordPart);
        if (word.equals("_")) {
            return new Token(Token.Kind.SYMBOL, word, at);
        } else if (word.length() > Words.MAX_LENGTH) {
            throw ScriptError.syntax("A name may have at most " + Words.MAX_LENGTH + " characters", at);
        } else if (!Words.isWellFormed(word)) {
            throw ScriptError.syntax(
                    "'" + Text.abridge(word) + "' is not a name: a letter must come before any digit", at);
        }
        // Maps compare keys by identity first, and most keys are written as names.
        return new Token(Words.isReserved(word) ? Token.Kind.KEYWORD : Token.Kind.NAME, word.intern(), at);
    }

    private String number() {
        if (cursor.peek() == '0' && "xXoObB".indexOf(cursor.peek(1)) >= 0) {
            return cursor.takeWhile(Words::isWordPart);
        }
        StringBuilder text = new StringBuilder(digits());
        int afterPoint = cursor.peek(1);
        if (cursor.peek() == '.'
                && (Words.isDigit(afterPoint) || (afterPoint != '.' && !Words.isWordPart(afterPoint)))) {
            text.append(cursor.next()).append(digits());
        }
        int sign = cursor.peek(1) == '+' || cursor.peek(1) == '-' ? 1 : 0;
        if ((cursor.peek() == 'e' || cursor.peek() == 'E') && Words.isDigit(cursor.peek(1 + sign))) {
            text.append(cursor.next()).append(cursor.next()).append(digits());
        }
        return text.toString();
    }

    private String digits() {
        return cursor.takeWhile(character -> character == '_' || Words.isDigit(character));
    }
}
