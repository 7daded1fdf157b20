package dev.sq.internal.query;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.iceberg.Schema;
import org.apache.iceberg.expressions.Expression;

/** Tables over files that a test wrote, with a record of what was opened. */
final class Lake implements Tables {
    static final QueryLimits LIMITS = new QueryLimits(Duration.ofMinutes(1), 384L << 20, 2);

    /** Shared by all tests. Its children end with this process. */
    static final DuckDbEngine ENGINE = new DuckDbEngine(LIMITS);

    final Map<String, Expression> filters = new ConcurrentHashMap<>();
    final AtomicInteger open = new AtomicInteger();
    private final SortedMap<String, Schema> schemas = new TreeMap<>();
    private final Map<String, List<Path>> files = new HashMap<>();

    static Path write(Path file, String select, String fieldIds) throws SQLException, IOException {
        java.nio.file.Files.createDirectories(file.getParent());
        try (Connection connection = DriverManager.getConnection("jdbc:duckdb:");
                Statement statement = connection.createStatement()) {
            statement.execute("COPY (%s) TO %s (FORMAT parquet, FIELD_IDS %s)"
                    .formatted(select, Sql.string(file.toString()), fieldIds));
        }
        return file;
    }

    static Query query(String sql, String parameters) throws IOException {
        return new Query(sql, Json.MAPPER.readTree(parameters));
    }

    Lake with(String table, Schema schema, Path... paths) {
        schemas.put(table, schema);
        files.put(table, List.of(paths));
        return this;
    }

    String document(Engine engine, Query query) throws Exception {
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        JsonResults results = new JsonResults(out);
        engine.run(query, this, results);
        results.finish();
        return out.toString(UTF_8).strip();
    }

    /** As JSON with single quotes, which is easier on the eye in a Java string. */
    String rows(Engine engine, Query query) throws Exception {
        String document = document(engine, query);
        return document.substring(document.indexOf("\"rows\":") + 7, document.length() - 1)
                .replace('"', '\'');
    }

    String rows(String sql) throws Exception {
        return rows(ENGINE, new Query(sql));
    }

    String rows(String sql, String parameters) throws Exception {
        return rows(ENGINE, query(sql, parameters));
    }

    QueryException failure(Engine engine, Query query) throws Exception {
        try {
            throw new AssertionError("the query passed: " + rows(engine, query));
        } catch (QueryException failure) {
            return failure;
        }
    }

    QueryException failure(String sql) throws Exception {
        return failure(ENGINE, new Query(sql));
    }

    @Override
    public SortedMap<String, Schema> schemas() {
        return schemas;
    }

    @Override
    public Tables.Files open(String table, Expression filter) {
        filters.put(table, filter);
        open.incrementAndGet();
        return new Tables.Files() {
            @Override
            public List<Path> paths() {
                return files.get(table);
            }

            @Override
            public void close() {
                open.decrementAndGet();
            }
        };
    }
}
