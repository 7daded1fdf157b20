package dev.sq.rhai;

import dev.sq.rhai.internal.library.JsonWriter;
import dev.sq.rhai.internal.runtime.Display;
import dev.sq.rhai.internal.runtime.Errors;
import dev.sq.rhai.internal.runtime.Setup;
import dev.sq.rhai.internal.runtime.Types;
import dev.sq.rhai.internal.value.Container;
import dev.sq.rhai.internal.value.MapValue;
import dev.sq.rhai.internal.value.Tagged;
import dev.sq.rhai.internal.value.Unit;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A script's value. It is immutable, unless it holds a host's object or a closure that changes what it captured, and can be
 * passed to other scripts at no cost. Its methods work under its engine's limits, and throw {@link RhaiException} past them.
 */
public final class Value {
    private final Setup setup;
    private final Object raw;

    Value(Setup setup, Object raw) {
        this.setup = setup;
        this.raw = Container.share(raw);
    }

    /** What {@code type_of} gives, such as {@code i64}, {@code string} or {@code map}. */
    public String typeName() {
        return Types.name(setup.registry(), raw);
    }

    public boolean isUnit() {
        return Tagged.strip(raw) == Unit.UNIT;
    }

    /** Whether this is the very same value, which no script has changed. Equal values need not be. */
    @SuppressWarnings("ReferenceEquality")
    public boolean isSameAs(Value other) {
        return raw == other.raw;
    }

    /** The nearest Java value: null, Long, Double, Boolean, String, byte[], List, Map, {@link Callback} or the host's object. */
    public @Nullable Object toJava() {
        return Boundary.<@Nullable Object>enter(setup, frame -> new ToJava(frame).convert(raw, Object.class));
    }

    /**
     * Converts it to a type, which may also be a smaller number type, an array, an enum or a record.
     *
     * @throws RhaiException if it is {@code ()} or does not fit
     */
    @SuppressWarnings("unchecked") // A primitive class stands for its wrapper, so it cannot do the cast.
    public <T> T as(Class<T> type) {
        return (T) Boundary.enter(setup, frame -> new ToJava(frame).convertResult(raw, type));
    }

    /** The elements of an array. */
    public List<Value> elements() {
        return List.of(as(Value[].class));
    }

    /** The entries of a map, in the order of their keys. */
    public Map<String, Value> entries() {
        return Boundary.enter(setup, frame -> {
            MapValue map = Errors.require(frame.run, MapValue.class, "map", raw);
            Map<String, Value> entries = new LinkedHashMap<>();
            frame.run.sortedKeys(map).forEach(key -> entries.put(key, new Value(setup, map.get(key))));
            return Collections.unmodifiableMap(entries);
        });
    }

    public String toJson() {
        return Boundary.enter(setup, frame -> JsonWriter.write(frame, raw));
    }

    /** What {@code to_debug} gives. */
    public String toDebugString() {
        return Boundary.enter(setup, frame -> Display.debug(frame, raw));
    }

    /** What {@code print} shows. */
    @Override
    public String toString() {
        return Boundary.enter(setup, frame -> Display.of(frame, raw));
    }

    Object raw() {
        return raw;
    }
}
