package dev.sq.internal.schema.load;

/** What surrounds a value without being seen. */
final class Padding {
    private Padding() {}

    /** Spaces of every width, a stray byte-order mark, and the Ctrl-Z with which DOS ends a file. */
    static boolean includes(int character) {
        return Character.isWhitespace(character)
                || Character.isSpaceChar(character)
                || character == 0xFEFF
                || character == 0x200B
                || character == 0x1A;
    }

    static String strip(CharSequence text) {
        int from = 0;
        int to = text.length();
        while (from < to && includes(text.charAt(from))) {
            from++;
        }
        while (from < to && includes(text.charAt(to - 1))) {
            to--;
        }
        return text.subSequence(from, to).toString();
    }

    /** Leaves one plain space wherever there was padding inside. */
    static String collapse(String text) {
        StringBuilder plain = new StringBuilder();
        String stripped = strip(text);
        for (int i = 0; i < stripped.length(); i++) {
            if (!includes(stripped.charAt(i))) {
                plain.append(stripped.charAt(i));
            } else if (!includes(stripped.charAt(i - 1))) {
                plain.append(' ');
            }
        }
        return plain.toString();
    }
}
