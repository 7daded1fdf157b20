package dev.sq.internal.lake;

import static dev.sq.internal.lake.Events.USER;
import static dev.sq.internal.lake.Events.envelope;
import static dev.sq.internal.lake.Events.user;
import static dev.sq.internal.lake.TestLake.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.Timestamp;
import dev.sq.internal.lake.proto.Grain;
import dev.sq.internal.lake.proto.LakeDeclaration;
import dev.sq.internal.lake.serve.LakeStatus;
import dev.sq.internal.schema.SchemaException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.time.Duration;
import java.util.Collection;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;

/** What a worker makes of events, as a query sees it. */
class TablesTest {
    private static final String NESTED = """
            {"type": "object", "properties": {
              "id": {"type": "integer", "x-pii": "id"},
              "text": {"type": "string"},
              "born": {"type": "string", "format": "date"},
              "photo": {"type": "string", "contentEncoding": "base64"},
              "phones": {"type": "array", "items": {"type": "string"}},
              "scores": {"type": "object", "additionalProperties": {"type": "integer"}},
              "homes": {"type": "array", "items": {"type": "object", "properties": {
                "street": {"type": "string"}, "zip": {"type": "integer"}}}}}}
            """;

    @AutoClose
    private final TestLake lake = new TestLake().start();

    private List<String> rows(String select) throws Exception {
        return Sql.rows(lake, select);
    }

    private String value(String select) throws Exception {
        return rows(select).getFirst();
    }

    private void awaitRows(String select, String... expected) {
        lake.awaitCaughtUp();
        eventually().untilAsserted(() -> assertThat(rows(select)).containsExactly(expected));
    }

    private Optional<LakeStatus.Table> statusOf(String table) {
        return lake.service().status().tables().stream()
                .filter(each -> each.name().equals(table))
                .findAny();
    }

    private void awaitReady(String table) {
        eventually()
                .until(() -> statusOf(table)
                        .filter(each -> each.state().equals("ready"))
                        .isPresent());
    }

    private Collection<String> reveal(String token) {
        return lake.admin().reveal(List.of(token)).values();
    }

    private static String sha256(String text) throws NoSuchAlgorithmException {
        return HexFormat.of().formatHex(MessageDigest.getInstance("SHA-256").digest(text.getBytes(UTF_8)));
    }

    @Test
    void oddNamesAreColumnsUnlessTheyCollide() throws Exception {
        String schema = "{'type':'object','properties':{'a.b':%1$s,'1st':%1$s,'æ ø':%1$s,'select':%1$s,%2$s}}";
        String text = "{'type':'string'}";
        for (String other :
                List.of("'a':{'type':'object','properties':{'b':" + text + "}}", "'a_x2Eb':" + text, "'':" + text)) {
            assertThatThrownBy(() ->
                            lake.register("odd", schema.formatted(text, other).replace('\'', '"')))
                    .isInstanceOf(SchemaException.class);
        }
        lake.register("odd", schema.formatted(text, "'a':" + text).replace('\'', '"'));
        lake.publish(envelope("odd", "2026-03-01T00:00:00Z", "{'a.b':'1','1st':'2','æ ø':'3','select':'4','a':'5'}"));

        awaitRows("SELECT \"a.b\", \"1st\", \"æ ø\", \"select\", a FROM odd", "1,2,3,4,5");
    }

    @Test
    void binaryEventsAreNamedByAHeader() throws Exception {
        lake.register("bin.proto", "syntax = 'proto3'; message Event { int64 seconds = 1; int32 nanos = 2; }");
        lake.register("bin.capnp", "struct Event { count @0 :UInt64; }");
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
        lake.publishBare("bin.proto", protobuf);
        lake.publishBare("bin.capnp", capnp);

        awaitRows("SELECT seconds, nanos, _published = _timestamp FROM bin_proto", "5,6,true");
        awaitRows("SELECT count FROM bin_capnp", "18446744073709551615");
    }

    @Test
    void aNewAnnotationRewritesHistoryAndLeavesNoClearText() throws Exception {
        lake.register("history", NESTED);
        String secret = "{'id':7,'text':'confidential','born':'1950-02-03','photo':'AAEC','phones':['555-0199'],"
                + "'scores':{'a':1},'homes':[{'street':'Secret Street','zip':8000}]}";
        lake.publish(
                envelope("history", "2026-03-01T00:00:00Z", secret), envelope("history", "2026-03-02T00:00:00Z", "{}"));
        awaitRows("SELECT count(*) FROM history", "2");
        lake.derive("streets", "SELECT homes[1].street AS street FROM history", Duration.ofHours(1));
        eventually().until(() -> statusOf("streets").isPresent());
        awaitRows("SELECT max(street) FROM streets", "Secret Street");
        assertThat(Sql.decoded(lake.store)).contains("Secret Street", "555-0199", "confidential");

        String masked = NESTED.replace("\"street\": {", "\"street\": {\"x-pii\": \"tokenize\", ")
                .replace("\"phones\": {", "\"phones\": {\"x-pii\": \"sha256\", ")
                .replace("\"born\": {", "\"born\": {\"x-pii\": \"sha256\", ")
                .replace("\"text\": {", "\"added\": {\"type\": \"string\"}, \"text\": {\"x-pii\": \"drop\", ");
        assertThat(lake.register("history", masked).number()).isEqualTo(2);
        assertThat(rows("SELECT * FROM history").toString()).doesNotContain("Secret", "555-0199", "confidential");
        awaitReady("history");

        assertThat(rows("SELECT phones[1], born, homes[1].zip, photo, added FROM history ORDER BY _offset"))
                .containsExactly(sha256("555-0199") + "," + sha256("1950-02-03") + ",8000,AAEC,", ",,,,");
        String token = value("SELECT max(street) FROM streets");
        assertThat(reveal(token)).containsExactly("Secret Street");
        assertThat(Sql.decoded(lake.store)).contains(token).doesNotContain("Secret Street", "555-0199", "confidential");

        String tighter = masked.replace("sha256", "hmac").replace("tokenize", "drop");
        lake.register("history", tighter);
        lake.publish(envelope("history", "2026-03-03T00:00:00Z", secret));
        awaitReady("history");
        awaitRows("SELECT count(phones[1]), count(DISTINCT phones[1]) FROM history", "2,1");
        assertThat(Sql.decoded(lake.store)).doesNotContain(token, sha256("555-0199"));
        assertThat(rows("SELECT * FROM streets")).isEmpty();
        assertThat(lake.problems()).containsKey("refresh of streets");
        lake.declare(LakeDeclaration.Builder::clearDerived);
        assertThat(lake.service().tables()).doesNotContain("streets");
    }

    @Test
    void forgettingErasesRowsTokensAndFailedEventsForGood() throws Exception {
        lake.register("gone", USER);
        lake.register("gone.hashed", USER.replace("$Metadata.id", "$Metadata.id $Metadata.hash.sha256"));
        lake.register("gone.tokens", USER.replace("$Metadata.id", "$Metadata.id $Metadata.tokenize"));
        String namesake = user("gone", 72).replace("Name-72", "Shared");
        lake.publish(user("gone", 70), user("gone", 71), user("gone", 70).replace("Name-70", "Shared"), namesake);
        lake.publish(
                user("gone.hashed", 70), user("gone.tokens", 70), user("gone.unknown", 70), user("gone.unknown", 700));
        lake.awaitCaughtUp();
        List<String> tokens = rows("SELECT name FROM gone WHERE userId = 'subject-70' ORDER BY _offset");

        assertThat(lake.forget("subject-70")).containsEntry("rows", 4L).containsEntry("errors", 1L);

        assertThat(rows("SELECT userId FROM gone ORDER BY 1")).containsExactly("subject-71", "subject-72");
        assertThat(reveal(tokens.get(0))).isEmpty();
        assertThat(reveal(tokens.get(1))).containsExactly("Shared");
        assertThat(Sql.decoded(lake.store))
                .contains("City-71")
                .doesNotContain(
                        "subject-70", "City-70", tokens.get(0), sha256("mail-70@example.com"), sha256("subject-70"));
        assertThat(lake.failedPayloads("gone.unknown").toString())
                .contains("subject-700")
                .doesNotContain("mail-70@");

        lake.register("gone.unknown", USER);
        lake.done(lake.admin().backfill(""));
        assertThat(rows("SELECT userId FROM gone_unknown")).containsExactly("subject-700");
        lake.topics.publish(
                "events", 0, 0, user("gone", 70).replace("City-70", "Returned").getBytes(UTF_8), null);
        awaitRows("SELECT city FROM gone WHERE userId = 'subject-70'", "Returned");
    }

    @Test
    void aShortIdThatOnlyALaterSchemaRevealsIsStillForgotten() throws Exception {
        String plain =
                "{'type':'object','properties':{'owner':{'type':'integer'},'name':{'type':'string','x-pii':'tokenize'}}}"
                        .replace('\'', '"');
        String withId = plain.replace("\"integer\"", "\"integer\",\"x-pii\":\"id\"");
        lake.register("owned.early", plain);
        for (String event : List.of("owned.early", "owned.late")) {
            lake.publish(
                    envelope(event, "2026-03-01T00:00:00Z", "{'owner':41,'name':'Owner 41'}"),
                    envelope(event, "2026-03-01T00:00:00Z", "{'owner':42}"));
        }
        assertThat(lake.forget("41")).containsEntry("rows", 0L).containsEntry("errors", 0L);
        String token = value("SELECT name FROM owned_early WHERE owner = 41");

        lake.register("owned.early", withId);
        lake.register("owned.late", withId);
        assertThat(lake.done(lake.admin().backfill("owned.late"))).containsEntry("forgotten", 1L);
        assertThat(rows("SELECT owner FROM owned_early UNION ALL SELECT owner FROM owned_late"))
                .containsExactly("42", "42");
        assertThat(reveal(token)).isEmpty();
    }

    @Test
    void aTokenStaysReversibleWhenTheStructAroundItIsMaskedToo() throws Exception {
        String inner = NESTED.replace("\"street\": {", "\"street\": {\"x-pii\": \"tokenize\", ");
        lake.register("wider", inner);
        lake.publish(envelope("wider", "2026-03-01T00:00:00Z", "{'homes':[{'street':'Wider Road','zip':1234}]}"));
        awaitRows("SELECT count(*) FROM wider", "1");

        lake.register("wider", NESTED.replace("\"homes\": {", "\"homes\": {\"x-pii\": \"tokenize\", "));
        awaitReady("wider");

        assertThat(reveal(value("SELECT homes[1].street FROM wider"))).containsExactly("Wider Road");
        assertThat(reveal(value("SELECT homes[1].zip FROM wider"))).containsExactly("1234");
    }

    @Test
    void binaryAndBrokenEventsThatMentionASubjectAreErased() throws Exception {
        String id = "0b1e6d52-7c1a-4f0e-9d3b-5a6c7e8f9a0b";
        for (String value : List.of("\n$" + id + "2\1x", "\0\0" + id + "\0", "{'user': '" + id, "\n%" + id + "c")) {
            lake.publishBare("broken", value.getBytes(UTF_8));
        }

        assertThat(lake.forget(id)).containsEntry("errors", 3L);
    }

    @Test
    void smallFilesAreMergedAndRepartitionedAndTheRestIsSwept() throws Exception {
        lake.register("tidy", USER);
        for (int batch = 0; batch < 4; batch++) {
            lake.publish(IntStream.range(batch * 30, batch * 30 + 30)
                    .mapToObj(n -> user("tidy", 1000 + n))
                    .toArray(String[]::new));
            lake.awaitCaughtUp();
        }
        List<String> before = rows("SELECT * FROM tidy ORDER BY _offset");
        String data = lake.open().io().tables() + "tidy/data/";
        lake.store.overwrite(data + "day-2026-03-01_v1_orphan.parquet", "left by a crash".getBytes(UTF_8));
        lake.done(lake.admin().compact());
        eventually().until(() -> lake.store.keys(data).size() == 3);

        lake.declarations.partition("tidy", Grain.GRAIN_MONTH);
        eventually()
                .untilAsserted(() -> assertThat(lake.store.keys(data))
                        .singleElement()
                        .asString()
                        .contains("month-2026-03"));
        lake.declarations.partition("tidy", Grain.GRAIN_DAY);
        eventually()
                .until(() ->
                        statusOf("tidy").filter(table -> table.files() == 3).isPresent());

        assertThat(rows("SELECT * FROM tidy ORDER BY _offset")).hasSize(120).isEqualTo(before);
        assertThat(value("SELECT count(*) FROM tidy WHERE _published >= '2026-03-03'"))
                .isEqualTo("40");
    }

    @Test
    void failedEventsGoWhenTheirRetentionEnds() throws Exception {
        lake.publish("not an event");
        awaitRows("SELECT count(*) FROM _errors", "1");

        lake.declare(declared -> declared.setErrorsRetentionMs(1));

        awaitRows("SELECT count(*) FROM _errors", "0");
        eventually().until(() -> lake.store.keys("/_errors/data/").isEmpty());
    }

    @Test
    void otherTopicsAreReadAndOneThatIsCreatedAgainStartsAgain() throws Exception {
        lake.register("e", USER);
        lake.declare(declared -> declared.clearTopics().addTopics("one").addTopics("two"));
        for (String topic : List.of("events", "one", "two")) {
            lake.publishTo(topic, 0, user("e", 1));
        }
        awaitRows("SELECT _topic FROM e ORDER BY 1", "one", "two");

        lake.topics.create("one", 2);
        lake.publishTo("one", 0, user("e", 2));

        awaitRows("SELECT userId, _offset FROM e WHERE _topic = 'one' ORDER BY 1", "subject-1,0", "subject-2,0");
    }
}
