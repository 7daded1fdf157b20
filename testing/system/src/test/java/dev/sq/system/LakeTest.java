package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.LakeUser.USER;
import static dev.sq.system.LakeUser.envelope;
import static dev.sq.system.LakeUser.sha256;
import static dev.sq.system.LakeUser.user;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.testkit.EmbeddedSq;
import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

/** The lake's commands on a real node. The tests share one lake, and each has events of its own. */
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
    void eachCommandOfUpkeepSaysWhatItDid() throws IOException {
        lake.register("told", "t.capnp", USER).succeeded();
        lake.publish(user("told", 70), user("told", 71), user("told", 72), user("told.unknown", 70));
        lake.awaitRows("SELECT count(*) FROM told", "3");
        String token = lake.value("SELECT name FROM told WHERE userId = 'subject-70'");

        assertThat(lake.sq("lake", "forget", "subject-70").succeeded()).contains("rows: 1", "failed events: 1");
        assertThat(lake.sq("lake", "reveal", token).failed(1)).contains("has no value");
        assertThat(lake.sq("lake", "backfill", "--event", "told").succeeded()).contains("forgotten subjects: 0");
        assertThat(lake.sq("lake", "compact").succeeded()).contains("files replaced: ");
        lake.sq("lake", "repartition", "told", "--by", "month").succeeded();
        await().until(() -> lake.statusOf("told").get("files").getAsInt() == 1);
        assertThat(lake.register("told", "t.capnp", USER.replace("city @3 :Text;", "city @3 :Text; more @4 :Text;"))
                        .succeeded())
                .contains("version 2");

        assertThat(lake.apply(
                                "lake: {errors_retention: 1d}\ntables: [{name: broken, select: 'SELECT lacking FROM told'}]")
                        .succeeded())
                .contains("errors_retention 30");
        await().untilAsserted(
                        () -> assertThat(lake.sq("lake", "status").succeeded()).contains("held up: refresh of broken"));
        assertThat(lake.apply("{}", "--prune").succeeded()).contains("- table broken");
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
