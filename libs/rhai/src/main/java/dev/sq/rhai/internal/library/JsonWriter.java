package dev.sq.rhai.internal.library;

import dev.sq.rhai.internal.runtime.Display;
import dev.sq.rhai.internal.runtime.FnPtr;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.value.FloatText;
import dev.sq.rhai.internal.value.MapValue;
import dev.sq.rhai.internal.value.Sequence;
import dev.sq.rhai.internal.value.Tagged;
import dev.sq.rhai.internal.value.Unit;
import java.util.HexFormat;

/** Writes any value as valid JSON. What JSON lacks becomes a string, except that infinity and NaN become {@code null}. */
public final class JsonWriter {
    private final Frame frame;
    private final StringBuilder out = new StringBuilder(128);
    private int counted;

    private JsonWriter(Frame frame) {
        this.frame = frame;
    }

    public static String write(Frame frame, Object value) {
        JsonWriter writer = new JsonWriter(frame);
        writer.append(value, 0);
        return writer.out.toString();
    }

    private void append(Object value, int level) {
        frame.run.descend(level);
        switch (Tagged.strip(value)) {
            case Unit unit -> out.append("null");
            case Boolean truth -> out.append(truth.booleanValue());
            case Long number -> out.append(number.longValue());
            case Byte number -> out.append(Byte.toUnsignedInt(number));
            case Double number -> out.append(Double.isFinite(number) ? FloatText.debug(number) : "null");
            case FnPtr pointer -> appendString(pointer.name());
            case Sequence sequence -> {
                out.append('[');
                for (int index = 0; index < sequence.size(); index++) {
                    out.append(index == 0 ? "" : ",");
                    append(sequence.get(index), level + 1);
                }
                out.append(']');
            }
            case MapValue map -> {
                String separator = "";
                out.append('{');
                for (String key : frame.run.sortedKeys(map)) {
                    out.append(separator);
                    appendString(key);
                    out.append(':');
                    append(map.get(key), level + 1);
                    separator = ",";
                }
                out.append('}');
            }
            case Object other -> appendString(Display.of(frame, other));
        }
        frame.run.checkString(out.length());
        count();
    }

    private void count() {
        frame.run.memory.addCharacters(out.length() - counted);
        counted = out.length();
    }

    private void appendString(String text) {
        frame.run.chargeText(text.length());
        out.append('"');
        int copied = 0;
        for (int index = 0; index < text.length(); index++) {
            char character = text.charAt(index);
            if (character < ' ' || character == '"' || character == '\\') {
                out.append(text, copied, index);
                copied = index + 1;
                int simple = "\"\\\n\r\t".indexOf(character);
                out.append('\\')
                        .append(
                                simple >= 0
                                        ? String.valueOf("\"\\nrt".charAt(simple))
                                        : "u" + HexFormat.of().toHexDigits(character));
                frame.run.charge(1);
                count();
            }
        }
        out.append(text.substring(copied)).append('"');
    }
}
