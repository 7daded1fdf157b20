package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.LakeTest.EVERY_TYPE;
import static dev.sq.system.LakeTest.EVERY_VALUE;
import static dev.sq.system.LakeUser.envelope;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.testkit.EmbeddedSq;
import java.io.IOException;
import java.io.InputStream;
import java.net.Proxy;
import java.net.URI;
import java.net.URLConnection;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.FutureTask;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

@Tag("interop")
class TrinoTest {
    private static final List<String> QUERIES = List.of(
            "SELECT * FROM t ORDER BY _offset",
            "SELECT CAST(_published AS DATE) AS day, count(*) AS n, min(id) AS least FROM t GROUP BY 1 ORDER BY 1",
            "SELECT count(*) AS n FROM t WHERE _published >= CAST('2026-03-02 00:00:00 UTC' AS TIMESTAMP WITH TIME ZONE)",
            "SELECT * FROM _errors ORDER BY _offset",
            "SELECT a.id, b.n FROM t a JOIN counts b ON a.id = b.id WHERE a.id < 12 ORDER BY 1, 2");

    @TempDir
    Path folder;

    private LakeUser onDuckDb;
    private LakeUser onTrino;

    @Test
    @Timeout(300)
    void twoNodesGiveTheSameRowsThroughEvolutionCompactionAndErasure() throws Exception {
        try (EmbeddedSq node = LakeTest.quickNode()
                        .with("SQ_LAKE_UPKEEP_INTERVAL", "1h")
                        .start();
                NodeProcess querier = new NodeProcess(folder, "querier")) {
            Process trino = startTrino("http://" + node.httpAddress() + "/iceberg");
            try {
                onDuckDb = new LakeUser(folder, node.address()).with("SQ_HTTP_SERVER", node.httpAddress());
                onTrino = onDuckDb.with("SQ_HTTP_SERVER", querier.setting("SQ_HTTP_HOST"));
                onDuckDb.register("t", "t.json", EVERY_TYPE).succeeded();
                publish(0);
                onDuckDb.apply(
                                "tables: [{name: counts, select: 'SELECT id, sum(id) AS n FROM t GROUP BY 1', refresh: 1h}]")
                        .succeeded();
                querier.with(Map.of("SQ_ROLES", "query", "SQ_SERVER", node.address(), "SQ_TRINO_URL", awaitUrl()))
                        .start();
                compareThroughChanges();
                compareLargeFiles();
                cancelASilentQuery();
            } finally {
                trino.destroyForcibly().onExit().join();
            }
        }
    }

    private void compareThroughChanges() throws Exception {
        assertThat(onTrino.value("SELECT typeof(_published) FROM t LIMIT 1")).isEqualTo("timestamp(6) with time zone");
        assertSameRows(10);

        String evolved = EVERY_TYPE
                .replace("\"zip\": {", "\"floor\": {\"type\": \"integer\"}, \"zip\": {")
                .replace("\"flag\": {", "\"added\": {\"type\": \"string\"}, \"flag\": {");
        onDuckDb.register("t", "t.json", evolved).succeeded();
        publish(10);
        assertSameRows(20);

        String masked = evolved.replace("\"street\": {", "\"street\": {\"x-pii\": \"tokenize\", ")
                .replace("\"phones\": {", "\"phones\": {\"x-pii\": \"hmac\", ")
                .replace("\"text\": {", "\"text\": {\"x-pii\": \"drop\", ");
        onDuckDb.register("t", "t.json", masked).succeeded();
        onDuckDb.awaitReady("t");
        publish(20);
        assertSameRows(30);
        assertThat(onTrino.rows(QUERIES.getFirst()).toString()).contains("tok_").doesNotContain("Hidden", "555-0100");

        assertThat(onDuckDb.sq("lake", "compact").succeeded()).doesNotContain(": 0");
        assertSameRows(30);

        onDuckDb.sq("lake", "repartition", "t", "--by", "hour").succeeded();
        onDuckDb.sq("lake", "forget", "5").succeeded();
        onDuckDb.awaitReady("t");
        assertSameRows(29);
        assertThat(onTrino.sq("sql", "SELECT * FROM \"t$files\"").failed(1)).contains("table");
    }

    /** Files this large are merged by copying their row groups. */
    private void compareLargeFiles() throws IOException {
        onDuckDb.register("large", "large.json", EVERY_TYPE).succeeded();
        Random random = new Random(1);
        byte[] photo = new byte[300_000];
        for (int file = 0; file < 2; file++) {
            onDuckDb.publish(IntStream.range(file * 40, file * 40 + 40).mapToObj(id -> {
                random.nextBytes(photo);
                String value = EVERY_VALUE.replace("AAEC", Base64.getEncoder().encodeToString(photo));
                return envelope("large", "2026-03-01T00:00:00Z", value.replace("'id':7", "'id':" + id));
            }));
            onDuckDb.awaitCaughtUp();
        }
        String query = "SELECT id, text, phones, homes FROM large WHERE photo IS NOT NULL ORDER BY id";
        List<String> before = onDuckDb.rows(query);

        onDuckDb.sq("lake", "compact").succeeded();

        assertThat(onDuckDb.statusOf("large").get("files").getAsInt()).isOne();
        assertThat(onTrino.rows(query)).hasSize(80).isEqualTo(before).isEqualTo(onDuckDb.rows(query));
    }

    private void cancelASilentQuery() {
        String endless = "SELECT max(a.id * b.id + c.id * d.id + e.id * f.id + g.id * h.id)"
                + " FROM large a, large b, large c, large d, large e, large f, large g, large h";
        FutureTask<Run> command = new FutureTask<>(() -> onTrino.sq("sql", endless));
        Thread.startVirtualThread(command);
        await().until(() -> queriesOnTrino("RUNNING").contains("g.id * h.id"));

        command.cancel(true);

        await().until(() -> queriesOnTrino("FAILED").contains("USER_CANCELED"));
    }

    private String queriesOnTrino(String state) throws IOException {
        URLConnection connection =
                URI.create(awaitUrl() + "/v1/query?state=" + state).toURL().openConnection(Proxy.NO_PROXY);
        connection.setRequestProperty("X-Trino-User", "test");
        try (InputStream in = connection.getInputStream()) {
            return new String(in.readAllBytes(), StandardCharsets.UTF_8);
        }
    }

    private void publish(int firstId) {
        onDuckDb.publish(IntStream.range(firstId, firstId + 10)
                .mapToObj(id -> envelope(
                        "t",
                        "2026-03-0" + (1 + id % 3) + "T0" + id % 2 + ":00:00Z",
                        id % 4 == 3
                                ? "{'id':" + id + "}"
                                : EVERY_VALUE
                                        .replace("'id':7", "'added':'new','id':" + id)
                                        .replace("'zip'", "'floor':2,'zip'"))));
        onDuckDb.publish("not an event");
        onDuckDb.awaitCaughtUp();
    }

    private void assertSameRows(int count) {
        assertThat(onDuckDb.rows(QUERIES.getFirst())).hasSize(count);
        for (String query : QUERIES) {
            assertThat(onTrino.rows(query)).as(query).isNotEmpty().isEqualTo(onDuckDb.rows(query));
        }
    }

    private Process startTrino(String catalog) throws Exception {
        Path target = Fixtures.ROOT.resolve("testing/trino/target");
        return Run.builder(
                        Map.of(),
                        List.of(
                                ProcessHandle.current().info().command().orElseThrow(),
                                "-Xmx2g",
                                "-Djava.io.tmpdir=" + folder,
                                "-XX:TieredStopAtLevel=1",
                                "--add-modules=jdk.incubator.vector",
                                "--enable-native-access=ALL-UNNAMED",
                                "--sun-misc-unsafe-memory-access=allow",
                                "-cp",
                                target.resolve("classes") + ":" + Files.readString(target.resolve("classpath")),
                                "dev.sq.trino.TwoNodeTrino",
                                catalog))
                .redirectErrorStream(true)
                .redirectOutput(folder.resolve("trino.log").toFile())
                .start();
    }

    private String awaitUrl() {
        Pattern ready = Pattern.compile("ready (http://\\S+)");
        return await().atMost(Duration.ofMinutes(3))
                .until(() -> ready.matcher(Files.readString(folder.resolve("trino.log"))), Matcher::find)
                .group(1);
    }
}
