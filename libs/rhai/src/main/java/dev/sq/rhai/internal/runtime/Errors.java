package dev.sq.rhai.internal.runtime;

import dev.sq.rhai.ErrorKind;
import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.value.Container;
import dev.sq.rhai.internal.value.MapValue;
import dev.sq.rhai.internal.value.Span;
import dev.sq.rhai.internal.value.Tagged;
import dev.sq.rhai.internal.value.Text;
import java.util.StringJoiner;

/** Errors that several parts raise. Their properties are those that Rhai gives a {@code catch}. */
public final class Errors {
    private Errors() {}

    public static ScriptError arithmetic(String message) {
        return new ScriptError(ErrorKind.ARITHMETIC, message);
    }

    public static ScriptError functionNotFound(Run run, String name, Object... arguments) {
        StringJoiner signature = new StringJoiner(", ", Text.abridge(name) + " (", ")");
        for (Object argument : arguments) {
            signature.add(Types.name(run.registry(), argument));
        }
        return new ScriptError(ErrorKind.FUNCTION_NOT_FOUND, "Function not found: " + signature)
                .with("function", signature.toString());
    }

    public static ScriptError variableNotFound(String name) {
        return new ScriptError(ErrorKind.VARIABLE_NOT_FOUND, "Variable not found: " + name).with("variable", name);
    }

    public static ScriptError moduleNotFound(String name) {
        return new ScriptError(ErrorKind.MODULE_NOT_FOUND, "Module not found: " + Text.abridge(name))
                .with("module", name);
    }

    public static ScriptError mismatch(Run run, String wanted, Object value) {
        String actual = Types.name(run.registry(), value);
        return new ScriptError(
                        ErrorKind.MISMATCH_DATA_TYPE, "Data type incorrect: " + actual + " (expecting " + wanted + ")")
                .with("requested", wanted)
                .with("actual", actual);
    }

    /** The value without its tag, if it is of the type. */
    public static <T> T require(Run run, Class<T> type, String wanted, Object value) {
        Object plain = Tagged.strip(value);
        if (!type.isInstance(plain)) {
            throw mismatch(run, wanted, value);
        }
        return type.cast(plain);
    }

    /** The element that an index names in an array, a string or a bit-field, as the kind says. */
    public static int element(ErrorKind kind, int length, long index) {
        int position = Span.element(length, index);
        if (position < 0) {
            throw outOfBounds(kind, length, index);
        }
        return position;
    }

    public static ScriptError outOfBounds(ErrorKind kind, int length, long index) {
        String what =
                kind == ErrorKind.ARRAY_BOUNDS ? "Array" : kind == ErrorKind.STRING_BOUNDS ? "String" : "Bit-field";
        return new ScriptError(kind, what + " index " + index + " out of bounds: the length is " + length)
                .with("index", index)
                .with("length", (long) length);
    }

    public static ScriptError thrown(Frame frame, Object value) {
        String text = Text.abridge(Display.of(frame, value));
        return new ScriptError(ErrorKind.RUNTIME, text.isEmpty() ? "Runtime error" : "Runtime error: " + text)
                .throwing(Container.share(value));
    }

    /** What the variable of a {@code catch} holds. */
    public static Object caught(ScriptError error) {
        Object thrown = error.thrown();
        if (thrown != null) {
            return thrown;
        }
        MapValue map = new MapValue();
        map.put("message", error.description());
        Location location = error.location();
        if (error.calls().isEmpty()) {
            map.put("error", "Error" + error.kind().rhaiName());
            error.details().forEach(map::put);
        } else {
            ScriptError.Call outermost = error.calls().getLast();
            map.put("error", outermost.isModule() ? "ErrorInModule" : "ErrorInFunctionCall");
            map.put(outermost.isModule() ? "module" : "function", outermost.name());
            location = outermost.site() == null ? location : outermost.site();
        }
        if (location != null) {
            map.put("line", (long) location.line());
            map.put("position", (long) location.column());
        }
        return map;
    }
}
