package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.LakeUser.USER;
import static dev.sq.system.LakeUser.envelope;
import static dev.sq.system.LakeUser.sha256;
import static dev.sq.system.LakeUser.user;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.Timestamp;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.testkit.EmbeddedSq;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

/** The tests share one lake, and each has events of its own. */
class LakeTest {
    static final String EVERY_TYPE = """
            {"type": "object", "properties": {
              "id": {"type": "integer", "x-pii": "id"},
              "flag": {"type": "boolean"},
              "ratio": {"type": "number"},
              "text": {"type": "string"},
              "born": {"type": "string", "format": "date"},
              "seen": {"type": "string", "format": "date-time"},
              "photo": {"type": "string", "contentEncoding": "base64"},
              "phones": {"type": "array", "items": {"type": "string"}},
              "scores": {"type": "object", "additionalProperties": {"type": "integer"}},
              "homes": {"type": "array", "items": {"type": "object", "properties": {
                "street": {"type": "string"}, "zip": {"type": "integer"}}}}}}
            """;
    static final String EVERY_VALUE = "{'id':7,'flag':true,'ratio':0.25,'text':'tab\\t \\\\ æ','born':'1950-02-03',"
            + "'seen':'2026-03-01T01:02:03.000004Z','photo':'AAEC','phones':['555-0100'],'scores':{'a':1},"
            + "'homes':[{'street':'Hidden Lane','zip':8000}]}";

    @RegisterExtension
    static final EmbeddedSq SQ = quickNode();

    private LakeUser lake;

    static EmbeddedSq quickNode() {
        EmbeddedSq node = new EmbeddedSq();
        LakeUser.QUICK.forEach(node::with);
        return node;
    }

    @BeforeEach
    void connect(@TempDir Path folder) {
        lake = new LakeUser(folder, SQ.address());
    }

    @Test
    void theExampleEndsInAMaskedTableAndADerivedOne() {
        Path example = Fixtures.ROOT.resolve("examples/lake");
        try (EmbeddedSq own = quickNode().start()) {
            LakeUser user = new LakeUser(example, own.address());
            assertThat(user.sq("apply", example.toString()).succeeded())
                    .contains("+ schema user.identity.created", "+ table signups_by_country");
            user.sq("publish", "--format", "csv", "--event", "user.identity.created", "--file", example + "/users.csv")
                    .succeeded();

            user.awaitRows("SELECT count(*) FROM user_identity_created WHERE email NOT LIKE '%@%'", "3");
            user.sq("lake", "forget", "u2").succeeded();
            assertThat(user.rows("SELECT * FROM signups_by_country ORDER BY 1")).containsExactly("DK,1", "SE,1");
            assertThat(user.sq("apply", example.toString()).succeeded()).isEqualTo("no changes\n");
        }
    }

    @Test
    void anEventLandsMaskedWithItsEnvelopeAndPosition() throws Exception {
        lake.register("a.b.created", "a.capnp", USER).succeeded();
        assertThat(lake.rows("SELECT * FROM a_b_created")).isEmpty();
        long offset;
        try (Producer producer = Producer.connect(SQ.address())) {
            offset = producer.send(ProducerMessage.of("events", """
                            {"event": "a.b.created", "sequence": 142,
                             "metadata": {"published": "2026-03-01T23:30:00-02:00", "domain": "a", "entity": "b", "name": "created"},
                             "content": {"userId": "u", "email": "first@example.com", "name": "First Person"}}""")).offset();
        }

        lake.awaitRows(
                "SELECT * EXCLUDE (name, _timestamp) FROM a_b_created",
                "u," + sha256("first@example.com") + ",,a.b.created,142,2026-03-02T01:30:00Z,a,b,created,events,0,"
                        + offset);
        assertThat(lake.sq("lake", "reveal", lake.value("SELECT name FROM a_b_created"))
                        .succeeded())
                .isEqualTo("First Person\n");
        assertThat(Fixtures.filesUnder(lake.location().resolve("tables/a_b_created/data")))
                .singleElement()
                .asString()
                .contains("day-2026-03-02");
        assertThat(DecodedFiles.under(lake.location()))
                .contains(sha256("first@example.com"))
                .doesNotContain("first@example.com", "First Person");
    }

    @Test
    void everyTypeComesBack() throws IOException {
        lake.register("types", "t.json", EVERY_TYPE).succeeded();
        lake.publish(
                envelope("types", "2026-03-01T00:00:00Z", EVERY_VALUE),
                envelope("types", "2026-03-01T00:00:00Z", "{}"));

        lake.awaitRows("SELECT count(*), count(homes) FROM types", "2,1");
        assertThat(lake.sq("sql", "SELECT COLUMNS('^[^_]') FROM types WHERE id = ?", "--param", "7", "--format", "json")
                        .succeeded())
                .isEqualTo("[" + EVERY_VALUE.replace('\'', '"') + "]\n");
    }

    @Test
    void oddNamesAreColumnsUnlessTheyCollide() throws IOException {
        String schema = "{'type':'object','properties':{'a.b':%1$s,'1st':%1$s,'æ ø':%1$s,'select':%1$s,%2$s}}";
        String text = "{'type':'string'}";
        for (String other :
                List.of("'a':{'type':'object','properties':{'b':" + text + "}}", "'a_x2Eb':" + text, "'':" + text)) {
            lake.register("odd", "o.json", schema.formatted(text, other).replace('\'', '"'))
                    .failed(1);
        }
        lake.register("odd", "o.json", schema.formatted(text, "'a':" + text).replace('\'', '"'))
                .succeeded();
        lake.publish(envelope("odd", "2026-03-01T00:00:00Z", "{'a.b':'1','1st':'2','æ ø':'3','select':'4','a':'5'}"));

        lake.awaitRows("SELECT \"a.b\", \"1st\", \"æ ø\", \"select\", a FROM odd", "1,2,3,4,5");
    }

    @Test
    void binaryEventsAreNamedByAHeader() throws IOException {
        lake.register(
                        "bin.proto",
                        "b.proto",
                        "syntax = 'proto3'; message Event { int64 seconds = 1; int32 nanos = 2; }")
                .succeeded();
        lake.register("bin.capnp", "b.capnp", "struct Event { count @0 :UInt64; }")
                .succeeded();
        byte[] protobuf =
                Timestamp.newBuilder().setSeconds(5).setNanos(6).build().toByteArray();
        // One segment of two words: a pointer to a struct of one word, and that word.
        byte[] capnp = ByteBuffer.allocate(24)
                .order(ByteOrder.LITTLE_ENDIAN)
                .putInt(0)
                .putInt(2)
                .putLong(1L << 32)
                .putLong(-1)
                .array();
        try (Producer producer = Producer.connect(SQ.address())) {
            producer.send(ProducerMessage.of("events", protobuf).withHeader("event", "bin.proto"));
            producer.send(ProducerMessage.of("events", capnp).withHeader("event", "bin.capnp"));
        }

        lake.awaitRows("SELECT seconds, nanos, _published = _timestamp FROM bin_proto", "5,6,true");
        lake.awaitRows("SELECT count FROM bin_capnp", "18446744073709551615");
    }

    @Test
    void failedEventsWaitEncryptedAndABackfillMovesEachOnce() throws Exception {
        lake.publish(
                user("late", 901), user("late", 902), envelope("late", "2026-03-01T00:00:00Z", "{'email':903903903}"));
        String reasons = "SELECT reason, count(*) FROM _errors WHERE event = 'late' GROUP BY 1";
        lake.awaitRows(reasons, "no schema is registered for this event,3");
        assertThat(DecodedFiles.under(lake.location())).doesNotContain("mail-901@example.com");
        assertThat(lake.sq("lake", "errors", "--event", "late", "--count", "1")
                        .succeeded()
                        .lines())
                .singleElement()
                .asString()
                .contains("mail-901@example.com");
        assertThat(lake.sq("lake", "backfill", "--event", "late").failed(1))
                .contains("no schema is registered for late");

        lake.register("late", "late.capnp", USER).succeeded();
        assertThat(lake.sq("lake", "backfill", "--event", "late").succeeded()).contains("moved: 2, still failing: 1");
        assertThat(lake.sq("lake", "backfill", "--event", "late").succeeded()).contains("moved: 0, still failing: 1");

        assertThat(lake.rows("SELECT userId FROM late ORDER BY _offset")).containsExactly("subject-901", "subject-902");
        assertThat(lake.value(reasons)).contains("email").endsWith(",1").doesNotContain("903903903");
    }

    @Test
    void aNewAnnotationRewritesHistoryAndLeavesNoClearText() throws Exception {
        lake.register("history", "h.json", EVERY_TYPE).succeeded();
        String secret = EVERY_VALUE
                .replace("Hidden Lane", "Secret Street")
                .replace("555-0100", "555-0199")
                .replace("tab", "confidential");
        lake.publish(
                envelope("history", "2026-03-01T00:00:00Z", secret), envelope("history", "2026-03-02T00:00:00Z", "{}"));
        lake.awaitRows("SELECT count(*) FROM history", "2");
        lake.apply("tables: [{name: streets, select: 'SELECT homes[1].street AS street FROM history', refresh: 1h}]")
                .succeeded();
        lake.awaitRows("SELECT max(street) FROM streets", "Secret Street");
        assertThat(DecodedFiles.under(lake.location())).contains("Secret Street", "555-0199", "confidential");

        String masked = EVERY_TYPE
                .replace("\"street\": {", "\"street\": {\"x-pii\": \"tokenize\", ")
                .replace("\"phones\": {", "\"phones\": {\"x-pii\": \"sha256\", ")
                .replace("\"born\": {", "\"born\": {\"x-pii\": \"sha256\", ")
                .replace("\"text\": {", "\"added\": {\"type\": \"string\"}, \"text\": {\"x-pii\": \"drop\", ");
        assertThat(lake.register("history", "h.json", masked).succeeded()).contains("version 2");
        assertThat(lake.rows("SELECT * FROM history").toString()).doesNotContain("Secret", "555-0199", "confidential");
        lake.awaitReady("history");

        assertThat(lake.rows("SELECT phones[1], born, homes[1].zip, photo, added FROM history ORDER BY _offset"))
                .containsExactly(sha256("555-0199") + "," + sha256("1950-02-03") + ",8000,AAEC,", ",,,,");
        String token = lake.value("SELECT max(street) FROM streets");
        assertThat(lake.sq("lake", "reveal", token).succeeded()).isEqualTo("Secret Street\n");
        assertThat(DecodedFiles.under(lake.location()))
                .contains(token)
                .doesNotContain("Secret Street", "555-0199", "confidential");

        String tighter = masked.replace("sha256", "hmac").replace("tokenize", "drop");
        lake.register("history", "h.json", tighter).succeeded();
        lake.publish(envelope("history", "2026-03-03T00:00:00Z", secret));
        lake.awaitReady("history");
        lake.awaitRows("SELECT count(phones[1]), count(DISTINCT phones[1]) FROM history", "2,1");
        assertThat(DecodedFiles.under(lake.location())).doesNotContain(token, sha256("555-0199"));
        assertThat(lake.rows("SELECT * FROM streets")).isEmpty();
        assertThat(lake.sq("lake", "status").succeeded()).contains("held up: refresh of streets");
        assertThat(lake.apply("{}", "--prune").succeeded()).contains("- table streets");
    }

    @Test
    void forgettingErasesRowsTokensAndFailedEventsForGood() throws Exception {
        lake.register("gone", "g.capnp", USER).succeeded();
        lake.register("gone.hashed", "h.capnp", USER.replace("$Metadata.id", "$Metadata.id $Metadata.hash.sha256"))
                .succeeded();
        lake.register("gone.tokens", "t.capnp", USER.replace("$Metadata.id", "$Metadata.id $Metadata.tokenize"))
                .succeeded();
        String namesake = user("gone", 72).replace("Name-72", "Shared");
        lake.publish(user("gone", 70), user("gone", 71), user("gone", 70).replace("Name-70", "Shared"), namesake);
        lake.publish(
                user("gone.hashed", 70), user("gone.tokens", 70), user("gone.unknown", 70), user("gone.unknown", 700));
        lake.awaitCaughtUp();
        List<String> tokens = lake.rows("SELECT name FROM gone WHERE userId = 'subject-70' ORDER BY _offset");

        assertThat(lake.sq("lake", "forget", "subject-70").succeeded()).contains("rows: 4", "failed events: 1");

        assertThat(lake.rows("SELECT userId FROM gone ORDER BY 1")).containsExactly("subject-71", "subject-72");
        assertThat(lake.sq("lake", "reveal", tokens.get(0)).failed(1)).contains("has no value");
        assertThat(lake.sq("lake", "reveal", tokens.get(1)).succeeded()).isEqualTo("Shared\n");
        assertThat(DecodedFiles.under(lake.location()))
                .contains("City-71")
                .doesNotContain(
                        "subject-70", "City-70", tokens.get(0), sha256("mail-70@example.com"), sha256("subject-70"));
        assertThat(lake.sq("lake", "errors", "--event", "gone.unknown").succeeded())
                .contains("subject-700")
                .doesNotContain("mail-70@");

        lake.register("gone.unknown", "u.capnp", USER).succeeded();
        lake.sq("lake", "backfill").succeeded();
        assertThat(lake.rows("SELECT userId FROM gone_unknown")).containsExactly("subject-700");
        try (Producer producer = Producer.connect(SQ.address())) {
            producer.send(ProducerMessage.of("events", user("gone", 70).replace("City-70", "Returned"))
                    .withTimestamp(Instant.EPOCH));
        }
        lake.awaitRows("SELECT city FROM gone WHERE userId = 'subject-70'", "Returned");
    }

    @Test
    void aShortIdThatOnlyALaterSchemaRevealsIsStillForgotten() throws IOException {
        String plain =
                "{'type':'object','properties':{'owner':{'type':'integer'},'name':{'type':'string','x-pii':'tokenize'}}}"
                        .replace('\'', '"');
        String withId = plain.replace("\"integer\"", "\"integer\",\"x-pii\":\"id\"");
        lake.register("owned.early", "e.json", plain).succeeded();
        for (String event : List.of("owned.early", "owned.late")) {
            lake.publish(
                    envelope(event, "2026-03-01T00:00:00Z", "{'owner':41,'name':'Owner 41'}"),
                    envelope(event, "2026-03-01T00:00:00Z", "{'owner':42}"));
        }
        assertThat(lake.sq("lake", "forget", "41").succeeded()).contains("rows: 0", "failed events: 0");
        String token = lake.value("SELECT name FROM owned_early WHERE owner = 41");

        lake.register("owned.early", "e.json", withId).succeeded();
        lake.register("owned.late", "l.json", withId).succeeded();
        assertThat(lake.sq("lake", "backfill", "--event", "owned.late").succeeded())
                .contains("forgotten subjects: 1");
        assertThat(lake.rows("SELECT owner FROM owned_early UNION ALL SELECT owner FROM owned_late"))
                .containsExactly("42", "42");
        assertThat(lake.sq("lake", "reveal", token).failed(1)).contains("has no value");
    }

    @Test
    void aTokenStaysReversibleWhenTheStructAroundItIsMaskedToo() throws IOException {
        String inner = EVERY_TYPE.replace("\"street\": {", "\"street\": {\"x-pii\": \"tokenize\", ");
        lake.register("wider", "w.json", inner).succeeded();
        lake.publish(envelope("wider", "2026-03-01T00:00:00Z", "{'homes':[{'street':'Wider Road','zip':1234}]}"));
        lake.awaitRows("SELECT count(*) FROM wider", "1");

        lake.register("wider", "w.json", EVERY_TYPE.replace("\"homes\": {", "\"homes\": {\"x-pii\": \"tokenize\", "))
                .succeeded();
        lake.awaitReady("wider");

        assertThat(lake.sq(
                                "lake",
                                "reveal",
                                lake.value("SELECT homes[1].street FROM wider"),
                                lake.value("SELECT homes[1].zip FROM wider"))
                        .succeeded())
                .isEqualTo("Wider Road\n1234\n");
    }

    @Test
    void binaryAndBrokenEventsThatMentionASubjectAreErased() {
        String id = "0b1e6d52-7c1a-4f0e-9d3b-5a6c7e8f9a0b";
        try (Producer producer = Producer.connect(SQ.address())) {
            for (String value : List.of("\n$" + id + "2\1x", "\0\0" + id + "\0", "{'user': '" + id, "\n%" + id + "c")) {
                producer.send(ProducerMessage.of("events", value).withHeader("event", "broken"));
            }
        }

        assertThat(lake.sq("lake", "forget", id).succeeded()).contains("failed events: 3");
    }

    @Test
    void smallFilesAreMergedAndRepartitionedAndTheRestIsSwept() throws IOException {
        lake.register("tidy", "t.capnp", USER).succeeded();
        for (int batch = 0; batch < 4; batch++) {
            lake.publish(IntStream.range(batch * 30, batch * 30 + 30).mapToObj(n -> user("tidy", 1000 + n)));
            lake.awaitCaughtUp();
        }
        List<String> before = lake.rows("SELECT * FROM tidy ORDER BY _offset");
        Path data = lake.location().resolve("tables/tidy/data");
        Files.writeString(data.resolve("day-2026-03-01_v1_orphan.parquet"), "left by a crash");
        lake.sq("lake", "compact").succeeded();
        await().until(() -> Fixtures.filesUnder(data).size() == 3);

        lake.sq("lake", "repartition", "tidy", "--by", "month").succeeded();
        await().untilAsserted(() ->
                assertThat(Fixtures.filesUnder(data)).singleElement().asString().contains("month-2026-03"));
        lake.sq("lake", "repartition", "tidy", "--by", "day").succeeded();
        await().until(() -> lake.statusOf("tidy").get("files").getAsInt() == 3);

        assertThat(lake.rows("SELECT * FROM tidy ORDER BY _offset"))
                .hasSize(120)
                .isEqualTo(before);
        assertThat(lake.value("SELECT count(*) FROM tidy WHERE _published >= '2026-03-03'"))
                .isEqualTo("40");
    }

    @Test
    void failedEventsGoWhenTheirRetentionEnds() throws IOException {
        try (EmbeddedSq own = quickNode().start()) {
            LakeUser user = new LakeUser(lake.folder(), own.address());
            user.publish("not an event");
            user.awaitRows("SELECT count(*) FROM _errors", "1");

            assertThat(user.apply("lake: {errors_retention: 1s}").succeeded()).contains("errors_retention 30");
            user.awaitRows("SELECT count(*) FROM _errors", "0");
            await().until(() -> Fixtures.filesUnder(user.location().resolve("tables/_errors/data"))
                    .isEmpty());
        }
    }

    @Test
    void otherTopicsAreReadAndOneThatIsCreatedAgainStartsAgain() throws IOException {
        try (EmbeddedSq own = quickNode().start()) {
            LakeUser user = new LakeUser(lake.folder(), own.address());
            user.register("e", "e.capnp", USER).succeeded();
            user.apply("lake: {topics: [one, two]}").succeeded();
            for (String topic : List.of("events", "one", "two")) {
                Fixtures.publish(own.address(), topic, List.of(user("e", 1)));
            }
            user.awaitRows("SELECT _topic FROM e ORDER BY 1", "one", "two");

            user.sq("topic", "delete", "one").succeeded();
            user.sq("topic", "create", "one", "--partitions", "2").succeeded();
            Fixtures.publish(own.address(), "one", List.of(user("e", 2)));
            user.awaitRows(
                    "SELECT userId, _offset FROM e WHERE _topic = 'one' ORDER BY 1", "subject-1,0", "subject-2,0");
        }
    }

    @Test
    void wrongSchemasAndDeclarationsAreRefusedByName() throws IOException {
        lake.register("strict.one", "s.capnp", USER).succeeded();

        assertThat(lake.register("strict.one", "s.capnp", USER).succeeded()).contains("already is version 1");
        assertThat(lake.register("strict.one", "s.capnp", USER.replace("city @3 :Text", "city @3 :Int32"))
                        .err())
                .contains("cannot follow version 1", "city");
        assertThat(lake.register("strict.one", "s.capnp", USER.replace("$Metadata.hash.sha256", ""))
                        .err())
                .contains("email");
        assertThat(lake.register("Strict-One", "s.capnp", USER).failed(1)).contains("taken by the event strict.one");
        assertThat(lake.register("../up", "s.capnp", USER).failed(1)).contains("an event's name");
        assertThat(lake.register("strict.two", "s.json", EVERY_TYPE.replace("flag", "_offset"))
                        .failed(1))
                .contains("_offset");
        assertThat(lake.apply("tables:\n - {name: t, select: DROP TABLE x}").failed(1))
                .contains("sq.yaml:2", "SELECT");
        assertThat(lake.apply("tables: [{name: strict_one, select: SELECT 1}]").failed(1))
                .contains("taken by the event");
        assertThat(lake.apply("lake: {clickhouse: [nothing]}").failed(1)).contains("there is no table nothing");
        assertThat(lake.apply("schemas: [{event: x, file: lost.capnp}]").failed(1))
                .contains("sq.yaml:1", "lost.capnp");
        assertThat(lake.sq("schema", "list").succeeded()).containsPattern("strict.one +1 +capnp +strict_one");
        assertThat(lake.sq("schema", "show", "strict.one").succeeded()).isEqualTo(USER);
    }

    @Test
    void queriesAreReadFromAPipeAndShownAsText() {
        String input = "SELECT 'a;\n' || chr(27) AS t; -- one; two\nSELECT 1 AS n, 2 AS n";

        assertThat(Run.sq(lake.environment(), input.getBytes(UTF_8), "sql").succeeded())
                .isEqualTo("t\n-----\na;\\n\uFFFD\n(1 row)\nn  n\n-  -\n1  2\n(1 row)\n");
        assertThat(lake.sq("sql", "SELECT 1 AS n, 2 AS n", "--format", "json").succeeded())
                .isEqualTo("[{\"n\":1,\"n_2\":2}]\n");
        assertThat(lake.sq("sql", "SELECT * FROM _tokens").failed(1)).contains("_tokens");
        assertThat(lake.sq("sql", "SELECT * FROM read_text('" + SQ.dataFolder() + "/@node')")
                        .failed(1))
                .contains("read_text");
    }
}
