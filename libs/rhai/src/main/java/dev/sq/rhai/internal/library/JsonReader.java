package dev.sq.rhai.internal.library;

import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.Source;
import dev.sq.rhai.internal.runtime.Run;
import dev.sq.rhai.internal.syntax.Cursor;
import dev.sq.rhai.internal.value.ArrayValue;
import dev.sq.rhai.internal.value.MapValue;
import dev.sq.rhai.internal.value.Text;
import dev.sq.rhai.internal.value.Unit;
import java.math.BigInteger;
import java.util.regex.Pattern;

/** Reads JSON. A number is an integer if it is written as one and fits, {@code null} is {@code ()}, and keys must be distinct. */
public final class JsonReader {
    private static final Pattern NUMBER = Pattern.compile("-?(0|[1-9]\\d*+)(\\.\\d++)?([eE][+-]?\\d++)?");
    private static final int MAX_SAFE_DIGITS = 18;

    private final Run run;
    private final Cursor cursor;
    private final boolean lenient;

    private JsonReader(Run run, String text, boolean lenient) {
        this.run = run;
        this.cursor = new Cursor(new Source("json", text));
        this.lenient = lenient;
    }

    /** A lenient reader takes comments and trailing commas, as Rhai's {@code parse_json} does. */
    public static Object read(Run run, String text, boolean lenient) {
        run.chargeText(text.length());
        JsonReader reader = new JsonReader(run, text, lenient);
        Object value = reader.value(0);
        if (reader.nextSign() != Cursor.END) {
            throw reader.expected("the end of the text");
        }
        return value;
    }

    private Object value(int level) {
        run.descend(level);
        int sign = nextSign();
        if (sign == '{' || (lenient && cursor.sees("#{"))) {
            cursor.take("#");
            return object(level);
        } else if (sign == '[') {
            ArrayValue array = new ArrayValue();
            for (boolean more = open("]"); more; more = proceed("]")) {
                run.checkArray(array.size() + 1L);
                array.add(value(level + 1));
            }
            return array;
        } else if (sign == '"') {
            return string();
        } else if (cursor.take("true") || cursor.take("false")) {
            return sign == 't';
        }
        return cursor.take("null") ? Unit.UNIT : number();
    }

    private MapValue object(int level) {
        MapValue map = new MapValue();
        for (boolean more = open("}"); more; more = proceed("}")) {
            if (nextSign() != '"') {
                throw expected("a key in double quotes");
            }
            String key = string();
            if (map.find(key) >= 0) {
                throw ScriptError.syntax("The JSON has the key '" + Text.abridge(key) + "' twice", cursor.location());
            } else if (!take(":")) {
                throw expected("':' after the key");
            }
            run.put(map, key, value(level + 1));
        }
        return map;
    }

    /** Moves past an opening bracket, and says whether an item follows. */
    private boolean open(String closer) {
        cursor.next();
        return !take(closer);
    }

    /** Moves past the end of an item, and says whether another follows. */
    private boolean proceed(String closer) {
        if (take(",")) {
            return !(lenient && take(closer));
        } else if (!take(closer)) {
            throw expected("',' or '" + closer + "'");
        }
        return false;
    }

    private String string() {
        cursor.next();
        String plain = unescaped();
        if (cursor.take("\"")) {
            run.checkString(plain.length());
            return plain;
        }
        StringBuilder text = new StringBuilder(plain);
        while (!cursor.take("\"")) {
            if (!cursor.take("\\") || cursor.peek() == Cursor.END) {
                throw expected("'\"' to close the string");
            }
            text.appendCodePoint(escape()).append(unescaped());
        }
        run.checkString(text.length());
        return text.toString();
    }

    private String unescaped() {
        return cursor.takeWhile(character ->
                character != '"' && character != '\\' && (character >= ' ' || (lenient && character == '\t')));
    }

    private int escape() {
        char kind = cursor.next();
        int simple = "\"\\/bfnrt".indexOf(kind);
        if (simple >= 0) {
            return "\"\\/\b\f\n\r\t".charAt(simple);
        }
        long unit = kind == 'u' ? cursor.takeHex(4) : -1;
        if (unit >= 0 && !Character.isSurrogate((char) unit)) {
            return (int) unit;
        }
        long low = unit >= 0 && cursor.take("\\u") ? cursor.takeHex(4) : -1;
        if (low < 0 || !Character.isSurrogatePair((char) unit, (char) low)) {
            throw expected("a valid escape");
        }
        return Character.toCodePoint((char) unit, (char) low);
    }

    private Object number() {
        String text = cursor.takeWhile(
                character -> (character >= '0' && character <= '9') || "+-.eE".indexOf(character) >= 0);
        if (!NUMBER.matcher(text).matches()) {
            throw expected("a value");
        } else if (text.indexOf('.') >= 0
                || text.indexOf('e') >= 0
                || text.indexOf('E') >= 0
                || text.length() > MAX_SAFE_DIGITS + 2) {
            return Double.parseDouble(text);
        }
        return text.length() <= MAX_SAFE_DIGITS || new BigInteger(text).bitLength() < Long.SIZE
                ? (Object) Long.parseLong(text)
                : (Object) Double.parseDouble(text);
    }

    private boolean take(String expected) {
        return nextSign() != Cursor.END && cursor.take(expected);
    }

    private int nextSign() {
        if (lenient) {
            cursor.skipBlanks();
        }
        while (cursor.peek() == ' ' || cursor.peek() == '\n' || cursor.peek() == '\t' || cursor.peek() == '\r') {
            cursor.next();
        }
        return cursor.peek();
    }

    private ScriptError expected(String what) {
        return ScriptError.syntax("The JSON is not valid: expected " + what, cursor.location());
    }
}
