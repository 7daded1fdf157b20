package dev.sq.internal.query;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.util.List;

/** A receiver of rows, as a lambda. */
interface Rows extends Results {
    void take(JsonNode values) throws IOException, InterruptedException;

    static Rows of(Rows rows) {
        return rows;
    }

    @Override
    default void start(List<Column> columns) {}

    @Override
    default void row(JsonNode values) throws IOException {
        try {
            take(values);
        } catch (InterruptedException interrupted) {
            throw new IOException(interrupted);
        }
    }
}
