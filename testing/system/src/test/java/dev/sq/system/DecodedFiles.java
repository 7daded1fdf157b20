package dev.sq.system;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import org.apache.avro.file.DataFileReader;
import org.apache.avro.generic.GenericDatumReader;

/** Everything that the files under a folder hold, decompressed, and read by other code than wrote it. */
final class DecodedFiles {
    private DecodedFiles() {}

    /** Starts again if the sweep deletes a file meanwhile. */
    static String under(Path folder) throws IOException, SQLException {
        StringBuilder text = new StringBuilder();
        try (Connection duckDb = DriverManager.getConnection("jdbc:duckdb:")) {
            for (Path file : Fixtures.filesUnder(folder)) {
                try {
                    decode(file, duckDb, text);
                } catch (IOException | SQLException failure) {
                    if (Files.exists(file)) {
                        throw failure;
                    }
                    return under(folder);
                }
            }
        }
        return text.toString();
    }

    private static void decode(Path file, Connection duckDb, StringBuilder text) throws IOException, SQLException {
        text.append(new String(Files.readAllBytes(file), ISO_8859_1));
        if (file.toString().endsWith(".avro")) {
            try (DataFileReader<Object> records = new DataFileReader<>(file.toFile(), new GenericDatumReader<>())) {
                records.forEach(text::append);
            }
        } else if (file.toString().endsWith(".parquet")) {
            try (PreparedStatement select = duckDb.prepareStatement("SELECT t::VARCHAR FROM read_parquet(?) t")) {
                select.setString(1, file.toString());
                try (ResultSet rows = select.executeQuery()) {
                    while (rows.next()) {
                        text.append(rows.getString(1)).append('\n');
                    }
                }
            }
        }
    }
}
