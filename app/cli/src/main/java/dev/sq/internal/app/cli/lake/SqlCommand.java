package dev.sq.internal.app.cli.lake;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import com.google.gson.JsonPrimitive;
import dev.sq.internal.app.cli.common.Terminal;
import dev.sq.internal.query.CsvResults;
import dev.sq.internal.query.JsonResults;
import dev.sq.internal.query.QueryException;
import java.io.BufferedOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.List;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "sql",
        description = "Run a SELECT on the lake. Without one, read them from the input, each ended by a semicolon.",
        footer = {
            "",
            "Examples:",
            "  sq sql 'SHOW TABLES'",
            "  sq sql 'SELECT * FROM user_identity_created LIMIT 10' --format csv",
            "  sq sql 'SELECT count(*) FROM orders WHERE country = ? AND cents > ?' --param DK --param 100"
        })
public final class SqlCommand implements Callable<Integer> {
    enum Format {
        TABLE,
        CSV,
        JSON
    }

    private final Terminal terminal;

    @Parameters(paramLabel = "SELECT", arity = "0..1")
    private @Nullable String sql;

    @Option(
            names = "--format",
            paramLabel = "table|csv|json",
            defaultValue = "table",
            description = "JSON is an array with an object for each row.")
    private Format format;

    @Option(
            names = "--param",
            paramLabel = "VALUE",
            description =
                    "For the next ? in the query. A number, true, false and null are that; \"7\" in quotes is text.")
    private @Nullable List<String> parameters;

    @Mixin
    private LakeClient lake;

    public SqlCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    @Override
    public Integer call() throws IOException, InterruptedException {
        if (sql == null) {
            return new SqlShell(terminal, this::run).run();
        }
        run(sql);
        return 0;
    }

    private void run(String select) throws IOException, InterruptedException {
        JsonArray values = new JsonArray();
        if (parameters != null) {
            parameters.forEach(each -> values.add(valueOf(each)));
        }
        JsonObject request = new JsonObject();
        request.addProperty("sql", select);
        request.add("parameters", values);
        OutputStream out = new BufferedOutputStream(terminal.out());
        try (InputStream answer = lake.open("/v1/sql", request)) {
            print(answer, out);
        } catch (QueryException failure) {
            throw new IOException(failure.getMessage(), failure);
        } finally {
            out.flush();
        }
    }

    private void print(InputStream answer, OutputStream out) throws IOException, QueryException {
        switch (format) {
            case TABLE -> {
                TableResults results = new TableResults(out);
                JsonResults.read(answer, results);
                results.finish();
            }
            case CSV -> {
                CsvResults results = new CsvResults(out);
                JsonResults.read(answer, results);
                results.finish();
            }
            case JSON -> {
                ObjectResults results = new ObjectResults(out);
                JsonResults.read(answer, results);
                results.finish();
            }
        }
    }

    private static JsonElement valueOf(String text) {
        if (text.matches("true|false|null|-?(0|[1-9]\\d{0,17})(\\.\\d{1,18})?")) {
            return JsonParser.parseString(text);
        }
        return new JsonPrimitive(text.matches("(?s)\".*\"") ? text.substring(1, text.length() - 1) : text);
    }
}
