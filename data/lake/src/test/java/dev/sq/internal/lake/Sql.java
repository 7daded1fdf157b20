package dev.sq.internal.lake;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.internal.lake.sql.LocalFiles;
import dev.sq.internal.lake.sql.Queries;
import dev.sq.internal.query.CsvResults;
import dev.sq.internal.query.DuckDbEngine;
import dev.sq.internal.query.Engine;
import dev.sq.internal.query.Query;
import dev.sq.internal.query.QueryLimits;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.apache.avro.file.DataFileReader;
import org.apache.avro.file.SeekableByteArrayInput;
import org.apache.avro.generic.GenericDatumReader;

/** Reads a lake with DuckDB, which shares no code with what wrote it. */
final class Sql {
    static final QueryLimits LIMITS = new QueryLimits(Duration.ofMinutes(1), 2 * QueryLimits.MIN_MEMORY_BYTES, 2);
    static final Path CACHE = newFolder();

    /** Starting one takes longer than most tests, so they share it. Its processes end with this one. */
    private static final Engine ENGINE = new DuckDbEngine(LIMITS);

    private Sql() {}

    static Queries newQueries() {
        try {
            return new Queries(ENGINE, new LocalFiles(CACHE, 1L << 30, _ -> {}));
        } catch (IOException failure) {
            throw new UncheckedIOException(failure);
        }
    }

    /** The lines of CSV, without the header. */
    static List<String> rows(TestLake lake, String select) throws Exception {
        ByteArrayOutputStream text = new ByteArrayOutputStream();
        CsvResults results = new CsvResults(text);
        lake.service().query(new Query(select), _ -> true, results);
        results.finish();
        return text.toString(UTF_8).lines().skip(1).toList();
    }

    /** Everything that the store's objects hold, decompressed. */
    static String decoded(MemoryStore store) throws IOException, SQLException {
        StringBuilder text = new StringBuilder();
        try (Connection duckDb = DriverManager.getConnection("jdbc:duckdb:")) {
            for (Map.Entry<String, byte[]> object : store.objects().entrySet()) {
                text.append(new String(object.getValue(), ISO_8859_1));
                if (object.getKey().endsWith(".avro")) {
                    try (DataFileReader<Object> records = new DataFileReader<>(
                            new SeekableByteArrayInput(object.getValue()), new GenericDatumReader<>())) {
                        records.forEach(text::append);
                    }
                } else if (object.getKey().endsWith(".parquet")) {
                    appendRows(object.getValue(), duckDb, text);
                }
            }
        }
        return text.toString();
    }

    private static void appendRows(byte[] parquet, Connection duckDb, StringBuilder text)
            throws IOException, SQLException {
        Path file = Files.write(Files.createTempFile("decoded", ".parquet"), parquet);
        try (PreparedStatement select = duckDb.prepareStatement("SELECT t::VARCHAR FROM read_parquet(?) t")) {
            select.setString(1, file.toString());
            ResultSet rows = select.executeQuery();
            while (rows.next()) {
                text.append(rows.getString(1)).append('\n');
            }
        } finally {
            Files.delete(file);
        }
    }

    private static Path newFolder() {
        try {
            Path folder = Files.createTempDirectory("sq-lake-test");
            folder.toFile().deleteOnExit();
            return folder;
        } catch (IOException failure) {
            throw new UncheckedIOException(failure);
        }
    }
}
