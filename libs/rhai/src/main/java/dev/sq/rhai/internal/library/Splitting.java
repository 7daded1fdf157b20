package dev.sq.rhai.internal.library;

import static dev.sq.rhai.internal.library.Type.INT;
import static dev.sq.rhai.internal.library.Type.STRING;
import static dev.sq.rhai.internal.library.Type.TEXT;

import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.value.ArrayValue;
import dev.sq.rhai.internal.value.Span;
import dev.sq.rhai.internal.value.Text;

/** {@code split} and {@code split_rev} on strings. */
final class Splitting {
    private Splitting() {}

    static void addTo(Definitions library) {
        library.add("split", STRING, Splitting::atWhitespace);
        library.add("split", STRING, INT, Splitting::atPosition);
        library.add(
                "split", STRING, TEXT, (frame, text, delimiter) -> forwards(frame, text, delimiter, Long.MAX_VALUE));
        library.add("split", STRING, TEXT, INT, Splitting::forwards);
        library.add(
                "split_rev",
                STRING,
                TEXT,
                (frame, text, delimiter) -> backwards(frame, text, delimiter, Long.MAX_VALUE));
        library.add("split_rev", STRING, TEXT, INT, Splitting::backwards);
    }

    /** The match after the one at {@code found}, or -1. The empty string matches on both sides of every character. */
    static int next(String text, String sought, int found) {
        if (sought.isEmpty()) {
            return found == text.length() ? -1 : text.offsetByCodePoints(found, 1);
        }
        return text.indexOf(sought, found + sought.length());
    }

    private static ArrayValue forwards(Frame frame, String text, String delimiter, long most) {
        frame.run.chargeSearch(text, delimiter);
        ArrayValue pieces = new ArrayValue();
        int from = 0;
        for (int found = text.indexOf(delimiter);
                found >= 0 && pieces.size() + 1 < most;
                found = next(text, delimiter, found)) {
            add(frame, pieces, text.substring(from, found));
            from = found + delimiter.length();
        }
        return add(frame, pieces, text.substring(from));
    }

    private static ArrayValue backwards(Frame frame, String text, String delimiter, long most) {
        ArrayValue pieces = forwards(frame, reversed(text), reversed(delimiter), most);
        for (int index = 0; index < pieces.size(); index++) {
            pieces.set(index, reversed((String) pieces.get(index)));
        }
        frame.run.chargeText(delimiter.length());
        return pieces;
    }

    private static String reversed(String text) {
        return new StringBuilder(text).reverse().toString();
    }

    private static ArrayValue atWhitespace(Frame frame, String text) {
        frame.run.chargeText(text.length());
        ArrayValue words = new ArrayValue();
        int from = 0;
        for (int index = 0; index <= text.length(); index++) {
            if (index == text.length() || Text.isWhitespace(text.charAt(index))) {
                if (index > from || text.isEmpty()) {
                    add(frame, words, text.substring(from, index));
                }
                from = index + 1;
            }
        }
        return words;
    }

    /** Here 0 counts from the end too. */
    private static ArrayValue atPosition(Frame frame, String text, long position) {
        frame.run.chargeText(text.length());
        int cut = position == 0 ? text.length() : Text.offset(text, Span.position(Text.length(text), position));
        return add(frame, add(frame, new ArrayValue(), text.substring(0, cut)), text.substring(cut));
    }

    private static ArrayValue add(Frame frame, ArrayValue pieces, String piece) {
        frame.run.growSequence(pieces, pieces.size() + 1L);
        pieces.add(frame.run.memory.added(piece));
        return pieces;
    }
}
