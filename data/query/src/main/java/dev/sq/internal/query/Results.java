package dev.sq.internal.query;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.util.List;

/** Takes the result of a query as it comes. */
public interface Results {
    /** What a column holds, and how that is written in JSON, whichever engine made it. Any value may be null. */
    enum Kind {
        BOOLEAN,
        /** A number that fits 64 bits. */
        INTEGER,
        /** An exact number of up to 38 digits, with the column's scale. */
        DECIMAL,
        /** A number, or one of the strings NaN, Infinity and -Infinity. */
        FLOAT,
        /** A string. Types that have no kind of their own, such as intervals, come as text. */
        TEXT,
        /** A string in base64. */
        BYTES,
        /** A string such as 2026-01-31. */
        DATE,
        /** A string such as 2026-01-31T12:00:00.250Z, as {@link java.time.Instant} writes it. */
        TIMESTAMP,
        /** An array for a list, or an object for a struct or a map, with values as above. */
        NESTED
    }

    /** The scale is 0 unless the kind is {@link Kind#DECIMAL}. */
    record Column(String name, Kind kind, int scale) {}

    /** Called once, before any row. */
    void start(List<Column> columns) throws IOException;

    /** Takes an array with a value for each column. */
    void row(JsonNode values) throws IOException;
}
