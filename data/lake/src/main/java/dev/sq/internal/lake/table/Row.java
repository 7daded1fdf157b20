package dev.sq.internal.lake.table;

import org.apache.iceberg.StructLike;
import org.jspecify.annotations.Nullable;

/** A row or a struct, with values in the classes that Iceberg uses internally. */
public final class Row implements StructLike {
    private final @Nullable Object[] values;

    public Row(@Nullable Object... values) {
        this.values = values;
    }

    public static @Nullable Object valueOf(StructLike row, int position) {
        return row.get(position, Object.class);
    }

    @Override
    public int size() {
        return values.length;
    }

    @Override
    public <T> @Nullable T get(int position, Class<T> type) {
        return type.cast(values[position]);
    }

    @Override
    public <T> void set(int position, @Nullable T value) {
        values[position] = value;
    }
}
