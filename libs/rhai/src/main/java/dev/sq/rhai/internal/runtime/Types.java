package dev.sq.rhai.internal.runtime;

import dev.sq.rhai.internal.value.ArrayValue;
import dev.sq.rhai.internal.value.BlobValue;
import dev.sq.rhai.internal.value.Char;
import dev.sq.rhai.internal.value.MapValue;
import dev.sq.rhai.internal.value.Range;
import dev.sq.rhai.internal.value.Sequence;
import dev.sq.rhai.internal.value.Steps;
import dev.sq.rhai.internal.value.Tagged;
import dev.sq.rhai.internal.value.Timestamp;
import dev.sq.rhai.internal.value.Unit;
import java.util.Map;

/** The names that {@code type_of} gives. */
public final class Types {
    private static final Map<Class<?>, String> BUILT_IN = Map.ofEntries(
            Map.entry(Long.class, "i64"),
            Map.entry(Double.class, "f64"),
            Map.entry(Byte.class, "u8"),
            Map.entry(Boolean.class, "bool"),
            Map.entry(String.class, "string"),
            Map.entry(Char.class, "char"),
            Map.entry(Unit.class, "()"),
            Map.entry(ArrayValue.class, "array"),
            Map.entry(BlobValue.class, "blob"),
            Map.entry(MapValue.class, "map"),
            Map.entry(Range.class, "range"),
            Map.entry(Steps.class, "range"),
            Map.entry(FnPtr.class, "Fn"),
            Map.entry(Timestamp.class, "timestamp"));

    private Types() {}

    public static boolean isBuiltIn(Class<?> type) {
        return BUILT_IN.containsKey(type) || type == Sequence.class;
    }

    public static String name(Registry registry, Object tagged) {
        Object value = Tagged.strip(tagged);
        if (value instanceof Range range && range.inclusive()) {
            return "range=";
        }
        String name = BUILT_IN.get(value.getClass());
        name = name != null ? name : registry.typeName(value);
        return name != null ? name : value.getClass().getSimpleName();
    }
}
