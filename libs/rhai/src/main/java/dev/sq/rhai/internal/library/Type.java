package dev.sq.rhai.internal.library;

import dev.sq.rhai.internal.runtime.FnPtr;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Native;
import dev.sq.rhai.internal.value.ArrayValue;
import dev.sq.rhai.internal.value.BlobValue;
import dev.sq.rhai.internal.value.Char;
import dev.sq.rhai.internal.value.MapValue;
import dev.sq.rhai.internal.value.Range;
import dev.sq.rhai.internal.value.Sequence;
import dev.sq.rhai.internal.value.Timestamp;
import java.util.function.BiFunction;

/** The type of a standard function's parameter. Some take a second type, and convert it. */
final class Type<T> {
    static final Type<Object> ANY = of(Object.class);
    static final Type<Long> INT = of(Long.class);
    static final Type<Double> FLOAT = of(Double.class);
    static final Type<Boolean> BOOL = of(Boolean.class);
    static final Type<String> STRING = of(String.class);
    static final Type<Char> CHAR = of(Char.class);
    static final Type<Range> RANGE = of(Range.class);
    static final Type<Sequence> SEQUENCE = of(Sequence.class);
    static final Type<ArrayValue> ARRAY = of(ArrayValue.class);
    static final Type<BlobValue> BLOB = of(BlobValue.class);
    static final Type<MapValue> MAP = of(MapValue.class);
    static final Type<FnPtr> FN = of(FnPtr.class);
    static final Type<Timestamp> TIMESTAMP = of(Timestamp.class);

    static final Type<String> TEXT = new Type<>(String.class, Char.class, (frame, value) -> value.toString());
    static final Type<Double> NUMBER =
            new Type<>(Double.class, Long.class, (frame, value) -> ((Long) value).doubleValue());
    static final Type<Long> INT_OR_BYTE =
            new Type<>(Long.class, Byte.class, (frame, value) -> Byte.toUnsignedLong((Byte) value));
    static final Type<FnPtr> FN_OR_NAME =
            new Type<>(FnPtr.class, String.class, (frame, value) -> FnPtr.named(frame, (String) value));

    final Native.Parameter parameter;
    private final Class<T> type;
    private final BiFunction<Frame, Object, T> conversion;

    private Type(Class<T> type, Class<?> alternative, BiFunction<Frame, Object, T> conversion) {
        this.parameter = new Native.Parameter(type, alternative);
        this.type = type;
        this.conversion = conversion;
    }

    private static <T> Type<T> of(Class<T> type) {
        return new Type<>(type, type, (frame, value) -> type.cast(value));
    }

    T from(Frame frame, Object value) {
        return type.isInstance(value) ? type.cast(value) : conversion.apply(frame, value);
    }
}
