package dev.sq.rhai.internal.runtime;

import dev.sq.rhai.internal.value.ArrayValue;
import dev.sq.rhai.internal.value.BlobValue;
import dev.sq.rhai.internal.value.Char;
import dev.sq.rhai.internal.value.FloatText;
import dev.sq.rhai.internal.value.MapValue;
import dev.sq.rhai.internal.value.Steps;
import dev.sq.rhai.internal.value.Tagged;
import dev.sq.rhai.internal.value.Text;
import dev.sq.rhai.internal.value.Timestamp;
import dev.sq.rhai.internal.value.Unit;
import java.util.HexFormat;
import java.util.List;

/** Values as text. A host's type shows its name, unless the host gave it {@code to_string} or {@code to_debug}. */
public final class Display {
    private static final int PUNCTUATION_PER_VALUE = "#{}, ".length();

    private final Frame frame;
    private final StringBuilder out = new StringBuilder();

    private Display(Frame frame) {
        this.frame = frame;
    }

    /** As {@code print} shows it. */
    @SuppressWarnings("IfChainToSwitch") // A switch on types is slower, and this is a hot path.
    public static String of(Frame frame, Object value) {
        if (value instanceof String text) {
            return text;
        } else if (value instanceof Long || value instanceof Char || value instanceof Boolean) {
            return value.toString();
        } else if (value instanceof Double number) {
            return FloatText.display(number);
        } else if (value instanceof Tagged tagged) {
            return of(frame, tagged.value());
        }
        return value == Unit.UNIT
                ? ""
                : Types.isBuiltIn(value.getClass()) ? debug(frame, value) : host(frame, value, "to_string");
    }

    /** As a string takes it with {@code +}, where a blob is its text. */
    public static String appended(Frame frame, Object value) {
        if (value instanceof BlobValue blob) {
            frame.run.extendString(blob.size());
            return blob.toText();
        }
        return of(frame, value);
    }

    /** As {@code to_debug} shows it. */
    public static String debug(Frame frame, Object value) {
        Display display = new Display(frame);
        display.append(value, 0);
        return display.out.toString();
    }

    private void append(Object value, int level) {
        frame.run.descend(level);
        int start = out.length();
        int maxLength = frame.run.setup.limits().maxStringLength();
        switch (Tagged.strip(value)) {
            case ArrayValue array -> appendArray(array, level);
            case MapValue map -> appendMap(map, level);
            case BlobValue blob -> appendBlob(blob);
            case String text ->
                Text.quote(text, out, (int) Math.min((long) start + frame.run.longestString(), maxLength));
            case Object other -> out.append(scalar(other));
        }
        frame.run.checkString(out.length());
        if (!(value instanceof ArrayValue || value instanceof MapValue)) {
            frame.run.extendString(out.length() - start);
        }
        frame.run.memory.addCharacters(PUNCTUATION_PER_VALUE);
    }

    private String scalar(Object value) {
        return switch (value) {
            case Double number -> FloatText.debug(number);
            case Byte number -> Integer.toString(Byte.toUnsignedInt(number));
            case Unit unit -> "()";
            case FnPtr pointer -> "Fn(" + pointer.name() + ")";
            case Timestamp timestamp -> "<timestamp>";
            case Steps steps -> "range";
            default -> Types.isBuiltIn(value.getClass()) ? value.toString() : host(frame, value, "to_debug");
        };
    }

    private void appendArray(ArrayValue array, int level) {
        out.append('[');
        for (int index = 0; index < array.size(); index++) {
            out.append(index == 0 ? "" : ", ");
            append(array.get(index), level + 1);
        }
        out.append(']');
    }

    private void appendMap(MapValue map, int level) {
        out.append("#{");
        String separator = "";
        for (String key : frame.run.sortedKeys(map)) {
            out.append(separator);
            append(key, level);
            out.append(": ");
            append(map.get(key), level + 1);
            separator = ", ";
        }
        out.append('}');
    }

    private void appendBlob(BlobValue blob) {
        frame.run.makeString(2L * blob.size());
        byte[] bytes = blob.toBytes();
        out.append('[');
        for (int from = 0; from < bytes.length; from += Long.BYTES) {
            HexFormat.of()
                    .formatHex(
                            out.append(from == 0 ? "" : " "), bytes, from, Math.min(from + Long.BYTES, bytes.length));
        }
        out.append(']');
    }

    /** The built-in functions of these names take any value and lead back here, so only narrower ones count. */
    private static String host(Frame frame, Object value, String preferred) {
        for (String name : List.of(preferred, "to_string")) {
            Native function = Native.find(frame.run, name, value);
            if (function != null
                    && function != Native.find(frame.run, name, Unit.UNIT)
                    && function.invoke(frame, new Object[] {value}) instanceof String text) {
                return text;
            }
        }
        return Types.name(frame.run.registry(), value);
    }
}
