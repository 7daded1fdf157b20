package dev.sq.internal.lake.table;

import dev.sq.internal.lake.catalog.Declarations;
import dev.sq.internal.lake.proto.Grain;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import org.apache.iceberg.DataFile;

/**
 * What a data file is called, as in {@code day-2026-01-31_v2_6f1c….parquet}.
 *
 * @param partition {@code all} in a table that has none
 * @param version of the schema that it was written under
 */
public record DataFileName(String partition, int version, String id) {
    public static DataFileName of(DataFile file) {
        String location = file.location();
        String[] parts = location.substring(location.lastIndexOf('/') + 1, location.lastIndexOf('.'))
                .split("_", -1);
        return new DataFileName(parts[0], Integer.parseInt(parts[1].substring(1)), parts[2]);
    }

    static String partitionOf(Grain grain, long micros) {
        String time = Instant.EPOCH.plus(micros, ChronoUnit.MICROS).toString();
        return switch (grain) {
            case GRAIN_HOUR -> "hour-" + time.substring(0, "2026-01-31T12".length());
            case GRAIN_DAY -> "day-" + time.substring(0, "2026-01-31".length());
            case GRAIN_MONTH -> "month-" + time.substring(0, "2026-01".length());
            case GRAIN_UNSPECIFIED, UNRECOGNIZED -> "all";
        };
    }

    public boolean has(Grain grain) {
        return partition.startsWith(Declarations.nameOf(grain));
    }

    @Override
    public String toString() {
        return partition + "_v" + version + "_" + id + ".parquet";
    }
}
