package dev.sq.internal.schema.load;

import java.time.ZoneId;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What the user says about a file. What is null is left to the file.
 *
 * @param timeZone of times that name none
 * @param publishedColumn says when each event happened, and need not be a field
 */
public record LoadOptions(
        Format format,
        @Nullable Character separator,
        @Nullable DateOrder dateOrder,
        @Nullable DecimalMark decimalMark,
        ZoneId timeZone,
        List<String> ignoredColumns,
        @Nullable String publishedColumn) {
    public enum Format {
        CSV,
        JSON
    }

    public enum DateOrder {
        DMY,
        MDY,
        YMD
    }

    public enum DecimalMark {
        POINT,
        COMMA
    }
}
