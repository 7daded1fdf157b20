package dev.sq.internal.query;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.apache.iceberg.types.Types.NestedField.optional;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import com.sun.net.httpserver.Headers;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import dev.sq.internal.query.QueryException.Reason;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.FutureTask;
import org.apache.iceberg.Schema;
import org.apache.iceberg.types.Types;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Against a server that answers from a script. A real Trino is for the interop tests. */
class TrinoEngineTest {
    private static final String QUEUED = "{'nextUri': '/next'}";
    private static final String COLUMNS = "'columns': [{'name': 'n', 'typeSignature': {'rawType': 'bigint'}}]";
    private static final String ONE = "{" + COLUMNS + ", 'data': [[1]]}";

    private record Request(String line, Headers headers) {}

    private final Lake lake = new Lake().with("t", new Schema(optional(1, "n", Types.LongType.get())));

    /** Each is a page or a status. When they run out, the server is silent. */
    private final Queue<Object> answers = new ConcurrentLinkedQueue<>();

    private final List<Request> requests = new CopyOnWriteArrayList<>();
    private HttpServer server;
    private TrinoEngine engine;

    @BeforeEach
    void start() throws IOException {
        server = HttpServer.create(new InetSocketAddress(InetAddress.ofLiteral("127.0.0.1"), 0), 0, "/", this::answer);
        server.start();
        engine = engine(Lake.LIMITS);
    }

    @AfterEach
    void stop() {
        server.stop(0);
    }

    @Test
    void followsPagesAndRetries() throws Exception {
        answers.addAll(List.of(503, QUEUED, 502, "{'nextUri': '/last', " + COLUMNS + ", 'data': [[2], [null]]}", ONE));

        assertThat(lake.rows(engine, new Query("SELECT n /* ' */ FROM t; -- ?")))
                .isEqualTo("[[2],[null],[1]]");
        assertThat(lines())
                .endsWith("POST /v1/statement SELECT n         FROM t", "GET /next", "GET /next", "GET /last");
        Headers headers = requests.getFirst().headers();
        assertThat(List.of("User", "Catalog", "Schema", "Time-Zone", "Session"))
                .map(name -> headers.getFirst("X-Trino-" + name))
                .containsExactly("ann", "sq", "lake", "UTC", "query_max_run_time=60000ms");
        assertThat(headers.getFirst("Authorization")).isEqualTo("Basic YW5uOmh1c2g=");
        assertThat(lake.filters).isEmpty();
    }

    @Test
    void passesParametersApartFromTheQuery() throws Exception {
        answers.add(ONE);
        lake.rows(engine, Lake.query("SELECT $b, '$a''?', $a, $B", "{\"a\": \"it's\", \"b\": 1.50}"));

        assertThat(lines())
                .containsExactly("POST /v1/statement EXECUTE IMMEDIATE 'SELECT ? , ''$a''''?'', ? , ?'"
                        + " USING DECIMAL '1.50', 'it''s', DECIMAL '1.50'");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            decimal                  | '0.00000010'                           | 0.00000010
            real                     | 0.1                                    | 0.1
            double                   | 'NaN'                                  | 'NaN'
            date                     | '12345-01-01'                          | '+12345-01-01'
            time                     | '12:00:00.000'                         | '12:00:00'
            timestamp                | '2026-01-31 12:00:00.123456789012'     | '2026-01-31T12:00:00.123456789Z'
            timestamp with time zone | '2026-01-31 13:00:00.250 Europe/Paris' | '2026-01-31T12:00:00.250Z'
            """)
    void givesAValueItsForm(String type, String given, String json) throws Exception {
        answers.add("""
                {'columns': [{'name': 'v', 'typeSignature': {'rawType': 'row', 'arguments': [{'value': {
                  'fieldName': {'name': 'm'},
                  'typeSignature': {'rawType': 'map', 'arguments': [
                    {'value': {'rawType': 'varchar'}},
                    {'value': {'rawType': 'array', 'arguments': [{'value': {'rawType': '%s'}}]}}]}}}]}}],
                 'data': [[[{'k': [%s, null]}]]]}""".formatted(type, given));

        assertThat(lake.rows(engine, new Query("SELECT 1"))).isEqualTo("[[{'m':{'k':[" + json + ",null]}}]]");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "SELECT * FROM hidden",
                "SELECT * FROM system.runtime.queries",
                "SELECT * FROM \"t$files\"",
                "SELECT * FROM TABLE(system.query('x'))",
                "SELECT 1 FROM t WINDOW w AS (ORDER BY (SELECT n FROM hidden))",
                "DELETE FROM t",
                "SHOW CATALOGS",
                "SELECT $$a$$",
                "SELECT $x$a$x$",
                "SELECT E'\\' FROM hidden --'",
                "SELECT U&'a'",
                "SELECT 1 /* /* */ FROM hidden -- */",
                "SELECT 1 --\rFROM hidden",
                "SELECT 1\u00a0FROM t",
                "SELECT 'open"
            })
    void sendsNothingThatIsRefusedOrCouldBeReadTwoWays(String sql) throws Exception {
        assertThat(lake.failure(engine, new Query(sql)).reason()).isEqualTo(Reason.INVALID);
        assertThat(requests).isEmpty();
    }

    @Test
    void sendsANamedWindow() throws Exception {
        answers.add(ONE);
        String sql = "SELECT rank() OVER w FROM t WINDOW w AS (ORDER BY n) UNION (SELECT 1)";

        assertThat(lake.rows(engine, new Query(sql))).isEqualTo("[[1]]");
    }

    @Test
    void listsOnlyPermittedTables() throws Exception {
        assertThat(lake.rows(engine, new Query("SHOW TABLES"))).isEqualTo("[['t']]");
        assertThat(new Lake().rows(engine, new Query("SHOW TABLES"))).isEqualTo("[]");
        assertThat(requests).isEmpty();
    }

    @ParameterizedTest
    @CsvSource(textBlock = """
            USER_ERROR,             DIVISION_BY_ZERO,            x,                             INVALID
            INSUFFICIENT_RESOURCES, EXCEEDED_LOCAL_MEMORY_LIMIT, x,                             TOO_COSTLY
            INSUFFICIENT_RESOURCES, QUERY_QUEUE_FULL,            x,                             BUSY
            EXTERNAL,               ICEBERG_CANNOT_OPEN_SPLIT,   java.io.FileNotFoundException, FILE_GONE
            INTERNAL_ERROR,         GENERIC_INTERNAL_ERROR,      x,                             UNAVAILABLE
            """)
    void classesAFailure(String type, String name, String cause, Reason reason) throws Exception {
        answers.add(
                "{'error': {'message': 'words', 'errorType': '%s', 'errorName': '%s', 'failureInfo': {'cause': {'type': '%s'}}}}"
                        .formatted(type, name, cause));

        QueryException failure = lake.failure(engine, new Query("SELECT 1"));
        assertThat(failure.reason()).isEqualTo(reason);
        assertThat(failure.getMessage().contains("words")).isEqualTo(reason == Reason.INVALID);
    }

    @Test
    void cancelsWhenTimeIsUp() throws Exception {
        TrinoEngine hasty = engine(new QueryLimits(Duration.ofSeconds(1), Lake.LIMITS.memoryBytes(), 1));

        // On a busy machine the time can be up before Trino has named a page, and then there is nothing to cancel.
        while (!lines().contains("GET /next")) {
            answers.clear();
            answers.add(QUEUED);
            assertThat(lake.failure(hasty, new Query("SELECT 1"))).hasMessage("the query passed its time limit of 1 s");
        }
        await().until(() -> lines().contains("DELETE /next"));
    }

    @Test
    void cancelsWhenTheReceiverFails() {
        answers.add("{'nextUri': '/next', " + COLUMNS + ", 'data': [[1]]}");
        IOException gone = new IOException("the client left");

        assertThatThrownBy(() -> engine.run(new Query("SELECT 1"), lake, Rows.of(_ -> {
                    throw gone;
                })))
                .isSameAs(gone);
        await().until(() -> lines().contains("DELETE /next"));
    }

    @Test
    void anInterruptCancelsAQueryThatHasGivenNothingAndFreesItsTurn() throws Exception {
        TrinoEngine single = engine(new QueryLimits(Duration.ofMinutes(1), Lake.LIMITS.memoryBytes(), 1));
        answers.add(QUEUED);
        FutureTask<String> silent = new FutureTask<>(() -> lake.rows(single, new Query("SELECT 1")));
        Thread.startVirtualThread(silent);
        await().atMost(Duration.ofMinutes(1)).until(() -> lines().contains("GET /next"));

        silent.cancel(true);

        await().until(() -> lines().contains("DELETE /next"));
        answers.add(ONE);
        assertThat(lake.rows(single, new Query("SELECT 1"))).isEqualTo("[[1]]");
    }

    @Test
    void aPageMayExceedTheHeapsShareButARowMayNot() throws Exception {
        TrinoEngine small = engine(new QueryLimits(
                Duration.ofMinutes(1), Lake.LIMITS.memoryBytes(), 1, 300 << 10, ScratchRoom.UNRESERVED));
        String page = "{" + COLUMNS.replace("bigint", "varchar") + ", 'data': [%s], 'stats': ['%s']}";
        String row = "['" + "x".repeat(50_000) + "']";
        answers.add(page.formatted(String.join(",", Collections.nCopies(20, row)), "x".repeat(500_000)));
        answers.add(page.formatted(row.replace("x", "xyz"), ""));

        assertThat(lake.rows(small, new Query("SELECT 1"))).hasSize(20 * (row.length() + 1) + 1);
        assertThat(lake.failure(small, new Query("SELECT 1")))
                .hasMessage("with this node's heap, a row may have at most 100 KiB");
    }

    @Test
    void aBadAnswerIsUnavailableAndThePasswordIsNeverShown() throws Exception {
        answers.addAll(List.of(401, "<html>", "{}", "{" + COLUMNS + ", 'data': [[1]"));
        while (!answers.isEmpty()) {
            assertThat(lake.failure(engine, new Query("SELECT 1")))
                    .returns(Reason.UNAVAILABLE, QueryException::reason)
                    .hasMessageNotContaining("hush");
        }
        assertThatThrownBy(() -> new TrinoUrl(URI.create("trino://ann:hush@127.0.0.1")))
                .hasMessageNotContaining("hush");
    }

    private TrinoEngine engine(QueryLimits limits) {
        return new TrinoEngine(
                URI.create("http://ann:hush@127.0.0.1:" + server.getAddress().getPort()), Lake.ENGINE, limits);
    }

    private List<String> lines() {
        return requests.stream().map(Request::line).toList();
    }

    private void answer(HttpExchange exchange) throws IOException {
        String body = new String(exchange.getRequestBody().readAllBytes(), UTF_8);
        String line = exchange.getRequestMethod() + " " + exchange.getRequestURI() + " " + body;
        requests.add(new Request(line.strip(), exchange.getRequestHeaders()));
        Object answer = answers.poll();
        if (answer != null) {
            byte[] page = answer.toString().replace('\'', '"').getBytes(UTF_8);
            exchange.sendResponseHeaders(answer instanceof Integer status ? status : 200, page.length);
            exchange.getResponseBody().write(page);
            exchange.close();
        }
    }
}
