package dev.sq.rhai;

import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Run;
import dev.sq.rhai.internal.value.ArrayValue;
import dev.sq.rhai.internal.value.BlobValue;
import dev.sq.rhai.internal.value.Char;
import dev.sq.rhai.internal.value.MapValue;
import dev.sq.rhai.internal.value.Unit;
import java.lang.reflect.Array;
import java.lang.reflect.RecordComponent;
import java.util.Arrays;
import java.util.Collection;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Copies Java values into a script. What has no counterpart there, or is a registered type, goes in as itself. */
final class ToScript {
    private final Frame frame;
    private final Run run;

    ToScript(Frame frame) {
        this.frame = frame;
        this.run = frame.run;
    }

    Object[] convertAll(@Nullable Object[] values) {
        Object[] converted = new Object[values.length];
        Arrays.setAll(converted, index -> convert(values[index]));
        return converted;
    }

    Object convert(@Nullable Object value) {
        return convert(value, 0);
    }

    private Object convert(@Nullable Object value, int level) {
        run.descend(level);
        return switch (value) {
            case null -> Unit.UNIT;
            case String text -> {
                run.checkString(text.length());
                yield text;
            }
            case Long number -> number;
            case Double number -> number;
            case Boolean truth -> truth;
            case Value known -> known.raw();
            case Integer number -> number.longValue();
            case Short number -> number.longValue();
            case Byte number -> number.longValue();
            case Float number -> number.doubleValue();
            case Character character -> new Char(character);
            case Callback callback -> callback.pointer();
            default -> run.registry().typeName(value) != null ? value : compound(value, level + 1);
        };
    }

    private Object compound(Object value, int level) {
        return switch (value) {
            case byte[] bytes -> {
                run.growSequence(new BlobValue(new byte[0]), bytes.length);
                yield new BlobValue(bytes.clone());
            }
            case CharSequence text -> convert(text.toString(), level);
            case Enum<?> constant -> constant.name();
            case Optional<?> optional -> convert(optional.orElse(null), level);
            case Collection<?> elements -> array(elements.toArray(), level);
            case Map<?, ?> entries -> {
                MapValue map = new MapValue(entries.size());
                entries.forEach((key, element) -> run.put(map, String.valueOf(key), convert(element, level)));
                yield map;
            }
            case Record record -> {
                MapValue map = new MapValue();
                for (RecordComponent component : record.getClass().getRecordComponents()) {
                    run.put(map, component.getName(), convert(Reflection.call(component.getAccessor(), record), level));
                }
                yield map;
            }
            default -> value.getClass().isArray() ? array(value, level) : value;
        };
    }

    private ArrayValue array(Object elements, int level) {
        Object[] converted = new Object[Array.getLength(elements)];
        frame.run.checkArray(converted.length);
        frame.run.memory.addArray(converted.length);
        Arrays.setAll(converted, index -> convert(Array.get(elements, index), level));
        return new ArrayValue(converted);
    }
}
