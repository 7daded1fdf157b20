package dev.sq.rhai.internal.library;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.Source;
import dev.sq.rhai.internal.runtime.Run;
import dev.sq.rhai.internal.value.ArrayValue;
import dev.sq.rhai.internal.value.MapValue;
import dev.sq.rhai.internal.value.Text;
import dev.sq.rhai.internal.value.Unit;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.math.BigInteger;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.CharacterCodingException;
import java.util.HexFormat;

/**
 * Reads JSON. A number is an integer if it is written as one and fits, {@code null} is {@code ()}, and keys must be distinct.
 * It is most of the work of a typical transform, so it scans UTF-8 as it comes, and counts lines only for an error.
 */
public final class JsonReader {
    private static final int MAX_SAFE_DIGITS = 18;
    private static final int MAX_DIGITS = 19;
    private static final int USUAL_ENTRIES = 8;

    private static final VarHandle LONGS = MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);
    private static final long EACH_BYTE = 0x0101010101010101L;

    private final Run run;
    private final byte[] bytes;
    private final boolean lenient;
    private int at;

    private JsonReader(Run run, byte[] bytes, boolean lenient) {
        this.run = run;
        this.bytes = bytes;
        this.lenient = lenient;
    }

    /** A lenient reader takes comments and trailing commas, as Rhai's {@code parse_json} does. */
    public static Object read(Run run, byte[] utf8, boolean lenient) {
        run.chargeText(utf8.length);
        JsonReader reader = new JsonReader(run, utf8, lenient);
        Object value = reader.value(0);
        reader.nextSign();
        if (reader.at < utf8.length) {
            throw reader.expected("the end of the text");
        }
        return value;
    }

    private Object value(int level) {
        run.descend(level);
        char sign = nextSign();
        if (sign == '"') {
            return string();
        } else if (sign == '-' || isDigit(sign)) {
            return number();
        } else if (take('{') || (lenient && take("#{"))) {
            return object(level);
        } else if (take('[')) {
            run.memory.addArray(0);
            ArrayValue array = new ArrayValue();
            for (boolean more = !takeSign(']'); more; more = proceed(']')) {
                run.checkArray(array.size() + 1L);
                run.memory.addElements(1);
                array.add(value(level + 1));
            }
            return array;
        } else if (take("true") || take("false")) {
            return sign == 't';
        } else if (take("null")) {
            return Unit.UNIT;
        }
        throw expected("a value");
    }

    private MapValue object(int level) {
        run.memory.addMap(0);
        MapValue map = new MapValue(USUAL_ENTRIES);
        for (boolean more = !takeSign('}'); more; more = proceed('}')) {
            if (nextSign() != '"') {
                throw expected("a key in double quotes");
            }
            String key = string();
            if (map.find(key) >= 0) {
                throw error("The JSON has the key '" + Text.abridge(key) + "' twice");
            } else if (!takeSign(':')) {
                throw expected("':' after the key");
            }
            run.checkMap(map.size() + 1L);
            // A small map has no hash index.
            run.memory.addElements(map.size() < USUAL_ENTRIES ? 1 : 4);
            map.add(key, value(level + 1));
        }
        return map;
    }

    /** Moves past the end of an item, and says whether another follows. */
    private boolean proceed(char closer) {
        if (takeSign(',')) {
            return !(lenient && takeSign(closer));
        } else if (!take(closer)) {
            throw expected("',' or '" + closer + "'");
        }
        return false;
    }

    private String string() {
        int start = at++;
        String result = unescaped();
        if (!take('"')) {
            StringBuilder whole = new StringBuilder(result);
            while (!take('"')) {
                if (!take('\\')) {
                    throw expected("'\"' to close the string");
                }
                whole.appendCodePoint(escape()).append(unescaped());
            }
            result = whole.toString();
        }
        run.checkString(result.length());
        // Text that is all ASCII takes one byte for each character.
        boolean isAscii = result.length() == at - start - 2;
        run.memory.addString(isAscii ? result.length() / 2 : result.length());
        return result;
    }

    private String unescaped() {
        int start = at;
        skipPlain();
        boolean isAscii = true;
        while (peek(at) >= 0x80 || (lenient && peek(at) == '\t')) {
            isAscii = false;
            at++;
            skipPlain();
        }
        if (isAscii) {
            return ascii(start, at);
        }
        try {
            return UTF_8.newDecoder()
                    .decode(ByteBuffer.wrap(bytes, start, at - start))
                    .toString();
        } catch (CharacterCodingException malformed) {
            throw expected("UTF-8");
        }
    }

    /** Moves to the next quote, backslash, control character or byte beyond ASCII, eight bytes at a time. */
    private void skipPlain() {
        for (; at <= bytes.length - Long.BYTES; at += Long.BYTES) {
            long word = (long) LONGS.get(bytes, at);
            // A subtraction borrows, and so sets a byte's top bit, at the first byte that is below what is taken from
            // it.
            long special = (word
                            | (word - ' ' * EACH_BYTE)
                            | ((word ^ '"' * EACH_BYTE) - EACH_BYTE)
                            | ((word ^ '\\' * EACH_BYTE) - EACH_BYTE))
                    & (EACH_BYTE << 7);
            if (special != 0) {
                at += Long.numberOfTrailingZeros(special) / Byte.SIZE;
                return;
            }
        }
        while (peek(at) >= ' ' && peek(at) < 0x80 && peek(at) != '"' && peek(at) != '\\') {
            at++;
        }
    }

    @SuppressWarnings(
            "deprecation") // It is right for ASCII, and small enough to inline, unlike those that take a charset.
    private String ascii(int from, int to) {
        return new String(bytes, 0, from, to - from);
    }

    /** Past the end it is NUL, at which every scan stops. */
    private char peek(int position) {
        return position < bytes.length ? (char) (bytes[position] & 0xff) : 0;
    }

    private int escape() {
        int simple = "\"\\/bfnrt".indexOf(peek(at));
        if (simple >= 0) {
            at++;
            return "\"\\/\b\f\n\r\t".charAt(simple);
        }
        char first = unit("u");
        if (!Character.isSurrogate(first)) {
            return first;
        }
        char second = unit("\\u");
        if (!Character.isSurrogatePair(first, second)) {
            throw expected("both halves of a surrogate pair");
        }
        return Character.toCodePoint(first, second);
    }

    private char unit(String prefix) {
        boolean valid = take(prefix);
        for (int digit = 0; digit < 4 && valid; digit++) {
            valid = HexFormat.isHexDigit(peek(at + digit));
        }
        if (!valid) {
            throw expected("a valid escape");
        }
        at += 4;
        return (char) HexFormat.fromHexDigits(ascii(at - 4, at));
    }

    private Object number() {
        int start = at;
        take('-');
        int digits = take('0') ? 1 : digits();
        int integerEnd = at;
        if (take('.')) {
            digits();
        }
        if (take('e') || take('E')) {
            at += peek(at) == '+' || peek(at) == '-' ? 1 : 0;
            digits();
        }
        if (at != integerEnd
                || digits > MAX_DIGITS
                || (digits > MAX_SAFE_DIGITS && new BigInteger(ascii(start, at)).bitLength() >= Long.SIZE)) {
            return Double.parseDouble(ascii(start, at));
        }
        long size = 0;
        for (int position = at - digits; position < at; position++) {
            size = size * 10 + (bytes[position] - '0');
        }
        return bytes[start] == '-' ? -size : size;
    }

    private int digits() {
        int start = at;
        while (isDigit(peek(at))) {
            at++;
        }
        if (at == start) {
            throw expected("a digit");
        }
        return at - start;
    }

    private static boolean isDigit(char character) {
        return character >= '0' && character <= '9';
    }

    private boolean take(char expected) {
        boolean found = peek(at) == expected;
        at += found ? 1 : 0;
        return found;
    }

    private boolean take(String expected) {
        for (int index = 0; index < expected.length(); index++) {
            if (peek(at + index) != expected.charAt(index)) {
                return false;
            }
        }
        at += expected.length();
        return true;
    }

    private boolean takeSign(char expected) {
        return nextSign() == expected && take(expected);
    }

    private char nextSign() {
        while (true) {
            char next = peek(at);
            if (next == ' ' || next == '\n' || next == '\t' || next == '\r') {
                at++;
            } else if (next != '/' || !lenient || !skipComment()) {
                return next;
            }
        }
    }

    private boolean skipComment() {
        String closer = take("//") ? "\n" : take("/*") ? "*/" : null;
        while (closer != null && at < bytes.length && !take(closer)) {
            at++;
        }
        return closer != null;
    }

    private ScriptError expected(String what) {
        return error("The JSON is not valid: expected " + what);
    }

    private ScriptError error(String message) {
        String before = new String(bytes, 0, at, UTF_8);
        int line =
                1 + (int) before.chars().filter(character -> character == '\n').count();
        int column = 1 + before.codePointCount(before.lastIndexOf('\n') + 1, before.length());
        return ScriptError.syntax(message, new Location(new Source("json", new String(bytes, UTF_8)), line, column));
    }
}
