package dev.sq.rhai;

import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.runtime.Errors;
import dev.sq.rhai.internal.runtime.FnPtr;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Native;
import dev.sq.rhai.internal.runtime.Types;
import dev.sq.rhai.internal.value.ArrayValue;
import dev.sq.rhai.internal.value.BlobValue;
import dev.sq.rhai.internal.value.Char;
import dev.sq.rhai.internal.value.MapValue;
import dev.sq.rhai.internal.value.Tagged;
import dev.sq.rhai.internal.value.Text;
import dev.sq.rhai.internal.value.Unit;
import java.lang.reflect.Array;
import java.lang.reflect.RecordComponent;
import java.lang.reflect.Type;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Copies a script's values into Java, as the types that Java asks for. */
final class ToJava {
    private final Frame frame;

    ToJava(Frame frame) {
        this.frame = frame;
    }

    /** The values that a parameter of a Java type takes. */
    static Native.Parameter parameter(Class<?> declared) {
        Class<?> type = Reflection.boxed(declared);
        if (type == Value.class || type == Optional.class) {
            return new Native.Parameter(Object.class, Object.class);
        }
        Class<?> counterpart = counterpart(type);
        // A record or collection may be a registered type, whose objects come as they are.
        return Types.isBuiltIn(counterpart) && !type.isRecord() && !type.isEnum() && !type.isInterface()
                ? new Native.Parameter(counterpart, counterpart)
                : new Native.Parameter(type, counterpart);
    }

    private static Class<?> counterpart(Class<?> type) {
        if (type == Integer.class || type == Short.class || type == Byte.class) {
            return Long.class;
        } else if (type == Float.class) {
            return Double.class;
        } else if (type == Character.class) {
            return Char.class;
        } else if (type == Callback.class) {
            return FnPtr.class;
        } else if (type == byte[].class) {
            return BlobValue.class;
        } else if (type.isArray()
                || type == List.class
                || type == Set.class
                || type == Collection.class
                || type == Iterable.class) {
            return ArrayValue.class;
        }
        return type.isRecord() || type == Map.class ? MapValue.class : type.isEnum() ? String.class : type;
    }

    /** Converts what a script gave as its result, where {@code ()} is no value. */
    Object convertResult(Object value, Class<?> type) {
        try {
            Object converted = convert(value, type);
            if (converted == null) {
                throw Errors.mismatch(frame.run, type.getSimpleName(), value);
            }
            return converted;
        } catch (ScriptError error) {
            throw error.kind() == ErrorKind.MISMATCH_DATA_TYPE
                    ? new ScriptError(ErrorKind.MISMATCH_OUTPUT_TYPE, error.description())
                    : error;
        }
    }

    @Nullable
    Object convert(Object value, Type type) {
        return convert(value, type, 0);
    }

    private @Nullable Object convert(Object tagged, Type generic, int level) {
        frame.run.descend(level);
        Class<?> declared = Reflection.erased(generic);
        Class<?> type = Reflection.boxed(declared);
        Object value = Tagged.strip(tagged);
        if (type == Value.class) {
            return new Value(frame.run.setup, tagged);
        } else if (type == Optional.class) {
            return Optional.ofNullable(convert(value, Reflection.argument(generic, 0), level));
        } else if (value == Unit.UNIT && !declared.isPrimitive()) {
            return null;
        }
        Object converted = switch (value) {
            case Byte number -> integer(Byte.toUnsignedLong(number), type);
            case Long number -> integer(number, type);
            case Double number -> type == Float.class ? (Object) number.floatValue() : number;
            case Char character ->
                type == Character.class && Character.isBmpCodePoint(character.codePoint())
                        ? (Object) (char) character.codePoint()
                        : character.toString();
            case String text -> type.isEnum() ? constant(type, text) : text;
            case BlobValue blob -> {
                frame.run.chargeText(blob.size());
                yield blob.toBytes();
            }
            case ArrayValue array -> elements(array, type, generic, level + 1);
            case MapValue map ->
                type.isRecord()
                        ? record(map, type, level + 1)
                        : entries(map, Reflection.argument(generic, 1), level + 1);
            case FnPtr pointer -> new Callback(frame, pointer);
            default ->
                Types.isBuiltIn(value.getClass()) && !(value instanceof Boolean)
                        ? new Value(frame.run.setup, value)
                        : value;
        };
        if (!type.isInstance(converted)) {
            throw Errors.mismatch(frame.run, declared.getSimpleName(), value);
        }
        return converted;
    }

    private static Object integer(long number, Class<?> type) {
        Number converted = type == Integer.class
                ? (Number) (int) number
                : type == Short.class
                        ? (Number) (short) number
                        : type == Byte.class
                                ? (Number) (byte) number
                                : type == Double.class
                                        ? (Number) (double) number
                                        : type == Float.class ? (Number) (float) number : (Number) number;
        if (converted.longValue() != number) {
            throw new ScriptError(
                    ErrorKind.MISMATCH_DATA_TYPE, number + " does not fit into a Java " + type.getSimpleName());
        }
        return converted;
    }

    private static Object constant(Class<?> type, String name) {
        List<?> constants = Arrays.asList(type.getEnumConstants());
        return constants.stream()
                .filter(constant -> ((Enum<?>) constant).name().equals(name))
                .findFirst()
                .orElseThrow(() -> new ScriptError(
                        ErrorKind.MISMATCH_DATA_TYPE, "'" + Text.abridge(name) + "' is none of " + constants));
    }

    private Object elements(ArrayValue array, Class<?> type, Type generic, int level) {
        Type element = type.isArray() ? type.getComponentType() : Reflection.argument(generic, 0);
        List<@Nullable Object> list = new ArrayList<>();
        for (int index = 0; index < array.size(); index++) {
            list.add(convert(array.get(index), element, level));
        }
        if (!type.isArray()) {
            return type == Set.class ? new LinkedHashSet<>(list) : list;
        }
        Object result = Array.newInstance(type.getComponentType(), list.size());
        for (int index = 0; index < list.size(); index++) {
            Array.set(result, index, list.get(index));
        }
        return result;
    }

    private Map<String, @Nullable Object> entries(MapValue map, Type element, int level) {
        Map<String, @Nullable Object> entries = new LinkedHashMap<>();
        frame.run.sortedKeys(map).forEach(key -> entries.put(key, convert(map.get(key), element, level)));
        return entries;
    }

    /** A missing entry is {@code ()}, and one that the record lacks is ignored. */
    private Object record(MapValue map, Class<?> type, int level) {
        RecordComponent[] components = type.getRecordComponents();
        @Nullable Object[] arguments = new Object[components.length];
        for (int index = 0; index < components.length; index++) {
            String name = components[index].getName();
            try {
                arguments[index] = convert(map.get(name), components[index].getGenericType(), level);
            } catch (ScriptError error) {
                throw error.kind() != ErrorKind.MISMATCH_DATA_TYPE
                        ? error
                        : new ScriptError(
                                error.kind(), error.description() + ", in " + type.getSimpleName() + "." + name);
            }
        }
        return Reflection.newRecord(type, arguments);
    }
}
