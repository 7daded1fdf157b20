package dev.sq.internal.schema;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;

/** Cap'n Proto's text, a token at a time. */
final class CapnpTokens {
    enum Kind {
        NAME,
        NUMBER,
        /** Text or data, with a character for each byte. */
        BYTES,
        SYMBOL,
        END
    }

    record Token(Kind kind, String text, Position at) {
        boolean is(String word) {
            return kind != Kind.BYTES && text.equals(word);
        }

        SchemaException unexpected(String wanted) {
            String found =
                    kind == Kind.END ? "the end of the file" : kind == Kind.BYTES ? "a string" : "'" + text + "'";
            return at.error("expected " + wanted + " but found " + found);
        }
    }

    private static final String ESCAPES = "abfnrtv'\"\\?";
    private static final String ESCAPED = "\u0007\b\f\n\r\t\u000B'\"\\?";

    private final String file;
    private final String text;
    private final List<Token> tokens = new ArrayList<>();
    private int offset;
    private int line = 1;
    private int current;

    CapnpTokens(String file, String source) {
        this.file = file;
        this.text = new String(source.getBytes(UTF_8), ISO_8859_1);
        while (offset < text.length()) {
            scan();
        }
        tokens.add(new Token(Kind.END, "", new Position(file, line)));
    }

    Token peek(int ahead) {
        return tokens.get(Math.min(current + ahead, tokens.size() - 1));
    }

    Token next() {
        Token token = peek(0);
        current++;
        return token;
    }

    boolean take(String word) {
        boolean isNext = peek(0).is(word);
        current += isNext ? 1 : 0;
        return isNext;
    }

    void expect(String word) {
        if (!take(word)) {
            throw peek(0).unexpected("'" + word + "'");
        }
    }

    String expect(Kind kind, String wanted) {
        if (peek(0).kind() != kind) {
            throw peek(0).unexpected(wanted);
        }
        return next().text();
    }

    private void scan() {
        Position at = new Position(file, line);
        int start = offset;
        char first = text.charAt(offset++);
        if (first == '#') {
            while (offset < text.length() && text.charAt(offset) != '\n') {
                offset++;
            }
        } else if (Character.isWhitespace(first)) {
            line += first == '\n' ? 1 : 0;
        } else if (first == '"') {
            tokens.add(new Token(Kind.BYTES, string(at), at));
        } else if (text.startsWith("0x\"", start)) {
            offset += 2;
            try {
                tokens.add(new Token(
                        Kind.BYTES,
                        new String(HexFormat.of().parseHex(string(at).replaceAll("\\s", "")), ISO_8859_1),
                        at));
            } catch (IllegalArgumentException _) {
                throw at.error("data is written as pairs of hex digits");
            }
        } else if (isWordPart(first)) {
            boolean isNumber = first <= '9';
            while (offset < text.length() && (isWordPart(text.charAt(offset)) || (isNumber && continuesNumber()))) {
                offset++;
            }
            tokens.add(new Token(isNumber ? Kind.NUMBER : Kind.NAME, text.substring(start, offset), at));
        } else {
            tokens.add(new Token(Kind.SYMBOL, first > ' ' && first <= '~' ? String.valueOf(first) : "?", at));
        }
    }

    private boolean continuesNumber() {
        char next = text.charAt(offset);
        return next == '.' || ((next == '-' || next == '+') && Character.toLowerCase(text.charAt(offset - 1)) == 'e');
    }

    private static boolean isWordPart(char character) {
        return character == '_' || (character < 128 && Character.isLetterOrDigit(character));
    }

    private String string(Position at) {
        StringBuilder bytes = new StringBuilder();
        for (char next = inString(at); next != '"'; next = inString(at)) {
            line += next == '\n' ? 1 : 0;
            bytes.append(next == '\\' ? escape(at) : next);
        }
        return bytes.toString();
    }

    private char escape(Position at) {
        char letter = inString(at);
        if (ESCAPES.indexOf(letter) >= 0) {
            return ESCAPED.charAt(ESCAPES.indexOf(letter));
        }
        int radix = letter == 'x' ? 16 : 8;
        int start = letter == 'x' ? offset : offset - 1;
        int limit = Math.min(text.length(), offset + 2);
        offset = start;
        while (offset < limit && Character.digit(text.charAt(offset), radix) >= 0) {
            offset++;
        }
        if (offset == start) {
            throw at.error("a string has an unknown escape");
        }
        return (char) (Integer.parseInt(text, start, offset, radix) & 0xFF);
    }

    private char inString(Position at) {
        if (offset == text.length()) {
            throw at.error("a string has no closing quote");
        }
        return text.charAt(offset++);
    }
}
