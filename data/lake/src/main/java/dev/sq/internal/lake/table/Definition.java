package dev.sq.internal.lake.table;

import dev.sq.internal.lake.proto.Grain;
import org.apache.iceberg.Schema;
import org.jspecify.annotations.Nullable;

/**
 * How a table's new files are written.
 *
 * @param version of the event's schema, or 1; it is part of each file's name
 * @param time the column that partitions the table, if any
 */
public record Definition(
        String name, int version, Schema schema, @Nullable String time, Grain grain) {
    public static Definition unpartitioned(String name, Schema schema) {
        return new Definition(name, 1, schema, null, Grain.GRAIN_UNSPECIFIED);
    }
}
