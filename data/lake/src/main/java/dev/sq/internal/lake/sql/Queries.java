package dev.sq.internal.lake.sql;

import dev.sq.internal.lake.table.View;
import dev.sq.internal.query.Engine;
import dev.sq.internal.query.Query;
import dev.sq.internal.query.QueryException;
import dev.sq.internal.query.Results;
import dev.sq.internal.query.Tables;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.NoSuchFileException;
import java.util.List;
import java.util.SortedMap;
import java.util.TreeMap;
import org.apache.iceberg.Schema;
import org.apache.iceberg.exceptions.NotFoundException;
import org.apache.iceberg.expressions.Expression;

/** Runs queries on views of the lake. Thread-safe. */
public record Queries(Engine engine, LocalFiles localFiles) implements AutoCloseable {
    public void run(View view, List<String> permitted, Query query, Results results)
            throws QueryException, IOException, InterruptedException {
        try {
            engine.run(query, tablesOf(view, permitted), results);
        } catch (NotFoundException | NoSuchFileException swept) {
            throw new QueryException(
                    QueryException.Reason.FILE_GONE, "a file of the lake is gone: " + swept.getMessage());
        } catch (UncheckedIOException failure) {
            throw new IOException(failure.getMessage(), failure);
        }
    }

    /** The columns are those of the latest schema, so a new mask hides a column before any file is rewritten. */
    private Tables tablesOf(View view, List<String> permitted) {
        SortedMap<String, Schema> schemas = new TreeMap<>();
        permitted.forEach(name -> view.definition(name).ifPresent(table -> schemas.put(name, table.schema())));
        return new Tables() {
            @Override
            public SortedMap<String, Schema> schemas() {
                return schemas;
            }

            @Override
            public Files open(String table, Expression filter) throws IOException {
                return localFiles.open(view.lake().io(), view.files(table, filter));
            }
        };
    }

    @Override
    public void close() {
        engine.close();
        localFiles.clear();
    }
}
