package dev.sq.rhai.internal.library;

import static dev.sq.rhai.internal.library.Type.ANY;
import static dev.sq.rhai.internal.library.Type.CHAR;
import static dev.sq.rhai.internal.library.Type.INT;
import static dev.sq.rhai.internal.library.Type.STRING;
import static dev.sq.rhai.internal.library.Type.TEXT;
import static dev.sq.rhai.internal.value.Unit.UNIT;

import dev.sq.rhai.internal.runtime.Comparisons;
import dev.sq.rhai.internal.runtime.Display;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Indexing;
import dev.sq.rhai.internal.runtime.Operators;
import dev.sq.rhai.internal.value.ArrayValue;
import dev.sq.rhai.internal.value.BlobValue;
import dev.sq.rhai.internal.value.Char;
import dev.sq.rhai.internal.value.Span;
import dev.sq.rhai.internal.value.Steps;
import dev.sq.rhai.internal.value.Tagged;
import dev.sq.rhai.internal.value.Text;
import java.util.List;
import java.util.Locale;

/** Strings and characters. Positions and lengths are in code points. */
final class StringFunctions {
    private StringFunctions() {}

    static void addTo(Definitions library) {
        addQueries(library);
        addChanges(library.replacing());
        addCase(library);
        Splitting.addTo(library);
        library.mutating().addRaw("pop", List.of(STRING), (frame, values) -> {
            String popped = pop(frame, values, 1);
            return popped.isEmpty() ? UNIT : Text.charAt(popped, 0);
        });
        library.mutating().addRaw("pop", List.of(STRING, INT), (frame, values) -> pop(frame, values, (Long) values[1]));
    }

    private static void addQueries(Definitions library) {
        library.property("len", STRING, (frame, text) -> (long) Indexing.length(frame.run, text));
        library.property(
                "bytes", STRING, (frame, text) -> (long) utf8(frame, text).size());
        library.property("is_empty", STRING, (frame, text) -> text.isEmpty());
        library.add("to_blob", STRING, (frame, text) -> {
            BlobValue blob = utf8(frame, text);
            frame.run.checkArray(blob.size());
            frame.run.memory.addBytes(blob.size());
            return blob;
        });
        library.add("to_chars", STRING, (frame, text) -> {
            frame.run.growSequence(new ArrayValue(), Text.length(text));
            return new ArrayValue(text.codePoints().mapToObj(Char::new).toArray());
        });
        library.property("chars", STRING, (frame, text) -> new Steps(() -> Text.chars(text)));
        library.rangedToEnd("chars", STRING, (frame, text, start, count) -> {
            String part = part(frame, text, start, count);
            return new Steps(() -> Text.chars(part));
        });
        library.add("get", STRING, INT, (frame, text, index) -> {
            int position = Span.element(Indexing.length(frame.run, text), index);
            return position < 0 ? UNIT : Text.charAt(text, position);
        });
        library.rangedToEnd("sub_string", STRING, StringFunctions::part);
        library.add("contains", STRING, TEXT, (frame, text, sought) -> {
            frame.run.chargeSearch(text, sought);
            return text.contains(sought);
        });
        library.add("starts_with", STRING, TEXT, (frame, text, start) -> text.startsWith(frame.run.paidFor(start)));
        library.add("ends_with", STRING, TEXT, (frame, text, end) -> text.endsWith(frame.run.paidFor(end)));
        library.add("index_of", STRING, TEXT, (frame, text, sought) -> indexOf(frame, text, sought, 0));
        library.add("index_of", STRING, TEXT, INT, StringFunctions::indexOf);
        for (Type<?> type : List.of(STRING, CHAR)) {
            library.addRaw(
                    "max",
                    List.of(type, type),
                    (frame, values) -> values[Comparisons.order(frame.run, values[0], values[1]) >= 0 ? 0 : 1]);
            library.addRaw(
                    "min",
                    List.of(type, type),
                    (frame, values) -> values[Comparisons.order(frame.run, values[0], values[1]) <= 0 ? 0 : 1]);
        }
    }

    private static void addChanges(Definitions replacing) {
        replacing.add("clear", STRING, (frame, text) -> "");
        replacing.add("trim", STRING, (frame, text) -> frame.run.memory.added(Text.trim(frame.run.paidFor(text))));
        replacing.add("truncate", STRING, INT, (frame, text, length) -> part(frame, text, 0, length));
        replacing.rangedToEnd("crop", STRING, StringFunctions::part);
        replacing.add(
                "append",
                STRING,
                ANY,
                (frame, text, more) -> Operators.join(frame.run, text, Display.appended(frame, Tagged.strip(more))));
        replacing.add("remove", STRING, TEXT, (frame, text, unwanted) -> Operators.without(frame.run, text, unwanted));
        replacing.add("replace", STRING, TEXT, TEXT, StringFunctions::replace);
        replacing.add("pad", STRING, INT, TEXT, StringFunctions::pad);
        replacing.add("set", STRING, INT, CHAR, (frame, text, index, character) -> {
            long position = Span.element(Indexing.length(frame.run, text), index);
            return position < 0 ? text : Indexing.set(frame, text, position, character);
        });
    }

    private static void addCase(Definitions library) {
        for (String which : List.of("upper", "lower")) {
            boolean upper = which.equals("upper");
            Definitions.Of1<String> ofString = (frame, text) -> {
                String changed = inCase(frame, text, upper);
                frame.run.checkString(changed.length());
                return frame.run.memory.added(changed);
            };
            Definitions.Of1<Char> ofChar = (frame, character) -> {
                String changed = inCase(frame, character.toString(), upper);
                return Text.length(changed) == 1 ? Text.charAt(changed, 0) : character;
            };
            library.add("to_" + which, STRING, ofString);
            library.add("to_" + which, CHAR, ofChar);
            library.replacing().add("make_" + which, STRING, ofString);
            library.replacing().add("make_" + which, CHAR, ofChar);
        }
    }

    /** Letter by letter, since Java's own functions take quadratic time over letters with special rules. */
    private static String inCase(Frame frame, String text, boolean upper) {
        frame.run.chargeText(text.length());
        if (isAscii(text)) {
            return upper ? text.toUpperCase(Locale.ROOT) : text.toLowerCase(Locale.ROOT);
        }
        StringBuilder changed = new StringBuilder(text.length());
        for (int index = 0; index < text.length(); index += Character.charCount(text.codePointAt(index))) {
            int letter = text.codePointAt(index);
            int simple = upper ? Character.toUpperCase(letter) : Character.toLowerCase(letter);
            boolean mayGrow = upper
                    ? (simple == letter && Character.isLowerCase(letter)) || (letter >= 'ᾀ' && letter <= 'ῼ')
                    : letter == 'İ';
            if (mayGrow) {
                frame.run.charge(2);
                String alone = Character.toString(letter);
                changed.append(upper ? alone.toUpperCase(Locale.ROOT) : alone.toLowerCase(Locale.ROOT));
            } else {
                changed.appendCodePoint(!upper && letter == 'Σ' && endsWord(text, index) ? 'ς' : simple);
            }
        }
        return changed.toString();
    }

    private static boolean endsWord(String text, int index) {
        return index > 0
                && Character.isLetter(text.charAt(index - 1))
                && (index + 1 == text.length() || !Character.isLetter(text.charAt(index + 1)));
    }

    private static boolean isAscii(String text) {
        int all = 0;
        for (int index = 0; index < text.length(); index++) {
            all |= text.charAt(index);
        }
        return all < 128;
    }

    private static BlobValue utf8(Frame frame, String text) {
        return BlobValue.of(frame.run.paidFor(text));
    }

    private static String part(Frame frame, String text, long start, long count) {
        Span span = Span.of(Indexing.length(frame.run, text), start, count);
        frame.run.makeString(span.length());
        return Text.slice(text, span);
    }

    private static String pop(Frame frame, Object[] values, long count) {
        String text = (String) values[0];
        int length = Text.length(text);
        int kept = length - Math.clamp(count, 0, length);
        values[0] = part(frame, text, 0, kept);
        return part(frame, text, kept, length);
    }

    private static long indexOf(Frame frame, String text, String sought, long start) {
        frame.run.chargeSearch(text, sought);
        int length = Text.length(text);
        int from = Span.position(length, start);
        int found = from == length ? -1 : text.indexOf(sought, Text.offset(text, from));
        return found < 0 ? -1 : text.codePointCount(0, found);
    }

    private static String replace(Frame frame, String text, String sought, String replacement) {
        if (text.isEmpty()) {
            return text;
        }
        frame.run.chargeSearch(text, sought);
        frame.run.memory.addString(text.length());
        StringBuilder result = new StringBuilder();
        int copied = 0;
        for (int found = text.indexOf(sought); found >= 0; found = Splitting.next(text, sought, found)) {
            frame.run.checkString((long) result.length() + found - copied + replacement.length());
            frame.run.charge(1);
            frame.run.memory.addCharacters(replacement.length());
            result.append(text, copied, found).append(frame.run.paidFor(replacement));
            copied = found + sought.length();
        }
        frame.run.checkString((long) result.length() + text.length() - copied);
        return result.isEmpty()
                ? text.substring(copied)
                : result.append(text, copied, text.length()).toString();
    }

    private static String pad(Frame frame, String text, long length, String padding) {
        int unit = Indexing.length(frame.run, padding);
        int have = Indexing.length(frame.run, text);
        if (length <= have || unit == 0) {
            return text;
        }
        frame.run.makeString(length);
        int missing = (int) length - have;
        frame.run.checkString(text.length() + (long) (missing / unit) * padding.length());
        frame.run.memory.addCharacters((long) (missing / unit) * (padding.length() - unit));
        return text + padding.repeat(missing / unit) + Text.slice(padding, new Span(0, missing % unit));
    }
}
