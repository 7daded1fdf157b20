package dev.sq.internal.query;

import static java.util.stream.Collectors.joining;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.DateTimeException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Properties;
import java.util.Set;
import java.util.regex.Pattern;
import org.duckdb.DuckDBDriver;
import org.duckdb.DuckDBPreparedStatement;

/**
 * An empty DuckDB that is locked to a few files. This is the second wall: it would still let a statement overwrite those
 * files, or read them past their view, which only {@link Guard} prevents.
 */
final class Sandbox implements AutoCloseable {
    private static final long JVM_BYTES = 160L << 20;
    private static final long THREAD_BYTES = 64L << 20;
    private static final Pattern GLOB = Pattern.compile("[*?\\[\\\\]");

    private final Scratch scratch;
    private final long memoryBytes;
    private final Connection connection;

    Sandbox(Scratch scratch, long memoryBytes) throws SQLException {
        this.scratch = scratch;
        this.memoryBytes = memoryBytes;
        // DuckDB does not count all that it allocates, and should spill before the process is killed.
        long budget = (memoryBytes - JVM_BYTES) / 4 * 3;
        long threads = Math.clamp(budget / THREAD_BYTES, 1, Runtime.getRuntime().availableProcessors());
        Properties settings = new Properties();
        settings.setProperty("memory_limit", budget + "B");
        settings.setProperty("threads", Long.toString(threads));
        settings.setProperty("temp_directory", scratch.spillFolder().toString());
        settings.setProperty("autoinstall_known_extensions", "false");
        settings.setProperty("autoload_known_extensions", "false");
        settings.setProperty("allow_community_extensions", "false");
        settings.setProperty(DuckDBDriver.JDBC_STREAM_RESULTS, "true");
        connection = new DuckDBDriver().connect("jdbc:duckdb:", settings);
        execute("SET max_temp_directory_size = '0B'");
        execute("SET allow_persistent_secrets = false");
        execute("SET enable_external_file_cache = false");

        execute("SET streaming_buffer_size = '1MB'");
        execute("SET TimeZone = 'UTC'");
        execute("SET Calendar = 'gregorian'");
        execute("SET errors_as_json = true");
    }

    void lockTo(List<String> paths) throws SQLException {
        execute(paths.stream().map(Sql::string).collect(joining(", ", "SET allowed_paths = [", "]")));
        execute("SET enable_external_access = false");
        execute("SET lock_configuration = true");
    }

    PreparedStatement prepare(String sql, List<Parameters.Value> values) throws SQLException {
        PreparedStatement statement = connection.prepareStatement(sql);
        for (int i = 0; i < values.size(); i++) {
            statement.setObject(i + 1, values.get(i).toJdbc());
        }
        return statement;
    }

    /** Sends the columns and the rows. It can be called once. */
    void run(Checked query, Wire.Run request, Wire wire) throws QueryException, IOException {
        List<String> paths = new ArrayList<>();
        try {
            List<View> reachable = new ArrayList<>();
            for (View view : request.views()) {
                int first = paths.size();
                for (String file : view.files()) {
                    paths.add(literal(file, paths.size()));
                }
                reachable.add(new View(view.name(), view.columns(), List.copyOf(paths.subList(first, paths.size()))));
            }
            execute("SET max_temp_directory_size = '" + request.spillBytes() + "B'");
            lockTo(paths);
            for (View view : reachable) {
                execute(view.definition(structsInEveryFile(view, query)));
            }
            stream(query, wire);
        } catch (SQLException failure) {
            throw new DuckErrors(query.sql(), paths, scratch, memoryBytes).explain(cause(query, failure));
        } catch (DateTimeException outOfRange) {
            throw QueryException.invalid("a date or a time in the result is out of range; cast it to VARCHAR");
        }
    }

    @Override
    public void close() throws SQLException {
        connection.close();
    }

    /** This reads every footer, so it is skipped where no struct seems to be read. To know of none is always safe. */
    private Set<Integer> structsInEveryFile(View view, Checked query) throws SQLException {
        Set<Integer> ids = new HashSet<>();
        if (!view.files().isEmpty()
                && view.columns().stream().filter(View.Field::isStruct).anyMatch(query::seemsToRead)) {
            try (PreparedStatement statement = prepare(view.commonIds(), List.of());
                    ResultSet result = statement.executeQuery()) {
                while (result.next()) {
                    ids.add(result.getInt(1));
                }
            }
        }
        return ids;
    }

    private void stream(Checked query, Wire wire) throws SQLException, QueryException, IOException {
        try (PreparedStatement statement = prepare(query.sql(), query.values());
                ResultSet result = statement.executeQuery()) {
            DuckRows rows = new DuckRows(result);
            // Most failures show by the first row, when the receiver can still answer with a plain error.
            boolean more = result.next();
            wire.append(Wire.Type.COLUMNS, Json.MAPPER.valueToTree(rows.columns()));
            for (; more; more = result.next()) {
                wire.append(Wire.Type.ROW, rows.current());
            }
        }
    }

    /** When a streamed query fails early, the driver drops the reason. Its interface for chunks keeps it, so ask that. */
    private SQLException cause(Checked query, SQLException failure) {
        if (!String.valueOf(failure.getMessage()).endsWith("Invalid result set")) {
            return failure;
        }
        try (PreparedStatement statement = prepare(query.sql(), query.values())) {
            statement.unwrap(DuckDBPreparedStatement.class).query().close();
            return new SQLException("the query failed as it ran, and DuckDB gave no reason");
        } catch (SQLException cause) {
            return cause;
        }
    }

    /** DuckDB takes a path for a pattern, and cannot escape every character, so an odd one is reached by a link. */
    private String literal(String file, int index) throws IOException {
        return GLOB.matcher(file).find()
                ? Files.createSymbolicLink(scratch.folder().resolve(index + ".parquet"), Path.of(file))
                        .toString()
                : file;
    }

    private void execute(String sql) throws SQLException {
        try (Statement statement = connection.createStatement()) {
            statement.execute(sql);
        }
    }
}
