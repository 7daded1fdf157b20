package dev.sq.rhai.internal.value;

import java.util.Iterator;

/** Java strings seen as Rhai sees them: as code points, not UTF-16 units. */
public final class Text {
    private Text() {}

    public static int length(String text) {
        return text.codePointCount(0, text.length());
    }

    /** The index in UTF-16 units of a position in code points. */
    public static int offset(String text, int position) {
        return length(text) == text.length() ? position : text.offsetByCodePoints(0, position);
    }

    public static String slice(String text, Span span) {
        return text.substring(offset(text, span.from()), offset(text, span.to()));
    }

    public static String replace(String text, Span span, String replacement) {
        return text.substring(0, offset(text, span.from())) + replacement + text.substring(offset(text, span.to()));
    }

    public static Char charAt(String text, int position) {
        return new Char(text.codePointAt(offset(text, position)));
    }

    public static Iterator<Object> chars(String text) {
        return text.codePoints().<Object>mapToObj(Char::new).iterator();
    }

    public static int compare(String left, String right) {
        int common = Math.min(left.length(), right.length());
        for (int index = 0; index < common; index++) {
            if (left.charAt(index) != right.charAt(index)) {
                return Integer.compare(left.codePointAt(index), right.codePointAt(index));
            }
        }
        return Integer.compare(left.length(), right.length());
    }

    /** Unicode's White_Space, which differs from Java's idea of it. */
    public static boolean isWhitespace(int codePoint) {
        return (codePoint >= '\t' && codePoint <= '\r') || codePoint == 0x85 || Character.isSpaceChar(codePoint);
    }

    public static String trim(String text) {
        int from = 0;
        int to = text.length();
        while (from < to && isWhitespace(text.charAt(from))) {
            from++;
        }
        while (to > from && isWhitespace(text.charAt(to - 1))) {
            to--;
        }
        return text.substring(from, to);
    }

    /** Appends the text in quotes, with escapes for whatever would not be seen. It gives up once the output is past a length. */
    public static void quote(String text, StringBuilder out, int maxLength) {
        out.append('"');
        text.codePoints().takeWhile(codePoint -> out.length() <= maxLength).forEach(codePoint -> {
            switch (codePoint) {
                case '"', '\\' -> out.append('\\').append((char) codePoint);
                case '\n' -> out.append("\\n");
                case '\r' -> out.append("\\r");
                case '\t' -> out.append("\\t");
                case 0 -> out.append("\\0");
                default -> {
                    if (isVisible(codePoint)) {
                        out.appendCodePoint(codePoint);
                    } else {
                        out.append("\\u{")
                                .append(Integer.toHexString(codePoint))
                                .append('}');
                    }
                }
            }
        });
        out.append('"');
    }

    /** The start of a text, for a message. */
    public static String abridge(String text) {
        int limit = 200;
        return text.length() <= 2 * limit ? text : text.substring(0, text.offsetByCodePoints(0, limit)) + "...";
    }

    private static boolean isVisible(int codePoint) {
        return switch (Character.getType(codePoint)) {
            case Character.CONTROL,
                    Character.FORMAT,
                    Character.SURROGATE,
                    Character.PRIVATE_USE,
                    Character.UNASSIGNED,
                    Character.LINE_SEPARATOR,
                    Character.PARAGRAPH_SEPARATOR,
                    Character.NON_SPACING_MARK,
                    Character.ENCLOSING_MARK -> false;
            case Character.SPACE_SEPARATOR -> codePoint == ' ';
            default -> true;
        };
    }
}
