package dev.sq.system;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_FORBIDDEN;
import static dev.sq.system.Fixtures.PATIENCE;
import static dev.sq.system.Fixtures.await;
import static dev.sq.system.Fixtures.refusal;
import static dev.sq.system.GuardedNode.ADMIN;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Consumer;
import dev.sq.client.Credentials;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import java.io.IOException;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.apache.kafka.common.compress.Compression;
import org.apache.kafka.common.header.Header;
import org.apache.kafka.common.header.internals.RecordHeader;
import org.apache.kafka.common.message.FetchResponseData;
import org.apache.kafka.common.message.ProduceResponseData;
import org.apache.kafka.common.protocol.Errors;
import org.apache.kafka.common.record.internal.MemoryRecords;
import org.apache.kafka.common.record.internal.Record;
import org.apache.kafka.common.record.internal.SimpleRecord;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A transform's dead letters repeat its input, so a token that may read only its output must not see them. */
class DeadLetterRightsTest {
    private static final String SECRET = "card-4111";
    private static final String SCRIPT = "fn transform(msg) { throw `cannot redact ${msg.value}` }";

    @TempDir
    static Path folder;

    private static GuardedNode node;

    @BeforeAll
    static void start() throws Exception {
        node = new GuardedNode(folder.resolve("data"));
        for (String topic : List.of("payments", "payroll", "harmless", "public", "kept", "failures")) {
            node.sq(ADMIN, "topic", "create", topic).succeeded();
        }
        node.pipe(SECRET + "\n", ADMIN, "publish", "payments").succeeded();
    }

    @AfterAll
    static void stop() throws IOException {
        node.close();
    }

    @Test
    void theInputStaysHiddenWhateverBecomesOfThePipeline() throws Exception {
        String weak = node.create("weak", "--admin topic:public --read topic:harmless");
        String entitled = node.create("entitled", "--read topic:public --read topic=payments --read topic=harmless");
        node.sq(ADMIN, "topic", "create", "public.dead-letters").succeeded();
        try (Consumer open = consumer(weak, "public.dead-letters")) {
            node.pipe("no letter\n", ADMIN, "publish", "public.dead-letters").succeeded();
            Fixtures.take(open, 1);

            apply("{name: public, from: payments, to: public, script: script.rhai}");
            awaitLetters("public.dead-letters", 2);
            assertThat(refusal(() -> open.poll(PATIENCE)).reason()).isEqualTo(ERROR_REASON_FORBIDDEN);
        }
        assertRefused(weak, "public.dead-letters");
        await().untilAsserted(() ->
                assertThat(node.http(weak, "GET", "/metrics", "").body()).doesNotContain("public.dead-letters"));
        assertThat(node.pipe("forged\n", weak, "publish", "public.dead-letters").failed(1))
                .contains("lacks the write right on topic:payments");
        assertThat(everyReading(entitled, "public.dead-letters")).allMatch(text -> text.contains(SECRET));

        apply("{name: public, from: harmless, to: public, script: script.rhai}");
        assertThat(node.http(ADMIN, "GET", "/v1/pipelines/public", "").body()).contains(SECRET);
        assertThat(node.http(weak, "GET", "/v1/pipelines/public", "").body())
                .contains("only an admin")
                .doesNotContain(SECRET);
        await().until(() -> node.http(weak, "GET", "/metrics", "").body().contains("public.dead-letters"));
        assertRefused(weak, "public.dead-letters");

        apply();
        assertRefused(weak, "public.dead-letters");
        node.close();
        node = new GuardedNode(folder.resolve("data"));
        node.sq(weak, "status").succeeded();
        assertRefused(weak, "public.dead-letters");
        assertThat(everyReading(entitled, "public.dead-letters")).allMatch(text -> text.contains(SECRET));
    }

    @Test
    void aSharedTopicNeedsEveryInputAndLaterShowsEachTokenItsOwnLetters() throws Exception {
        String half = node.create("half", "--read topic=failures --read topic=payroll");
        node.pipe("wage-7\n", ADMIN, "publish", "payroll").succeeded();
        apply(
                "{name: one, from: payments, to: kept, script: script.rhai, dead_letters: failures}",
                "{name: two, from: payroll, to: kept, script: script.rhai, dead_letters: failures}");
        awaitLetters("failures", 2);
        await().until(() ->
                node.http(half, "GET", "/v1/topics/failures/messages", "").statusCode() == 403);
        assertRefused(half, "failures");

        apply();
        await().until(() ->
                node.http(half, "GET", "/v1/topics/failures/messages", "").statusCode() == 200);
        assertThat(everyReading(half, "failures"))
                .allSatisfy(text ->
                        assertThat(text).contains("wage-7", "sq.withheld").doesNotContain(SECRET, "payments"));
    }

    @Test
    void aForgedHeaderDoesNotStopTheReadersOfAnOrdinaryTopic() throws Exception {
        String token = node.create("orders", "--admin topic=orders");
        try (Producer producer = Producer.builder(node.grpc)
                .credentials(Credentials.ofToken(token))
                .connect()) {
            producer.send(ProducerMessage.of("orders", "forged").withHeader("sq.origin.topic", "payments"));
            producer.send(ProducerMessage.of("orders", "genuine"));
        }

        assertThat(everyReading(token, "orders")).allMatch(text -> text.contains("genuine"));
    }

    @Test
    void aKafkaFetchThatBeginsAfterALetterIsNotSentItWithTheRestOfItsBatch() throws Exception {
        String token = node.create("mixed", "--read topic=mixed");
        node.sq(ADMIN, "topic", "create", "mixed").succeeded();
        Header[] origin = {new RecordHeader("sq.origin.topic", "payments".getBytes(ISO_8859_1))};
        MemoryRecords clean = MemoryRecords.withRecords(
                Compression.lz4().build(), new SimpleRecord(1, "before".getBytes(ISO_8859_1)));
        MemoryRecords withLetter = MemoryRecords.withRecords(
                Compression.lz4().build(),
                new SimpleRecord(1, null, SECRET.getBytes(ISO_8859_1), origin),
                new SimpleRecord(1, "after".getBytes(ISO_8859_1)));
        try (RawKafka writer = new RawKafka(node.kafka)) {
            GuardedNode.logIn(writer, ADMIN);
            for (MemoryRecords batch : List.of(clean, withLetter)) {
                writer.call(RawKafka.produce("mixed", 0, -1, batch), 9, ProduceResponseData.class);
            }
        }

        assertThat(valuesFrom(ADMIN, 2)).containsExactly(SECRET, "after");
        assertThat(valuesFrom(token, 0)).startsWith("before").doesNotContain(SECRET);
        assertThat(valuesFrom(token, 1)).containsExactly(null, "after");
        assertThat(valuesFrom(token, 2)).containsExactly("after");
    }

    /** Every value that a fetch is sent, also those before its offset. */
    private static List<String> valuesFrom(String token, long offset) throws IOException {
        List<String> values = new ArrayList<>();
        for (Record record : ((MemoryRecords) fetch(token, "mixed", offset).records()).records()) {
            values.add(record.hasValue() ? ISO_8859_1.decode(record.value()).toString() : null);
        }
        return values;
    }

    @Test
    void aScriptThatIsTriedOutReachesNeitherFilesNorStoredScripts() throws Exception {
        apply("{name: stored, from: harmless, to: kept, script: script.rhai}");
        Path secret = Files.writeString(folder.resolve("secret.rhai"), "export const TEXT = \"" + SECRET + "\";");
        String token = node.create("curious", "--read topic=harmless");
        for (String module : List.of(secret.toString().replace(".rhai", ""), "../secret", "script")) {
            String request = """
                    {"path": "mine.rhai", "script": "import \\"%s\\" as m; fn transform(msg) { msg }", "messages": [{"value": "x"}]}""".formatted(module);
            HttpResponse<String> answer = node.http(token, "POST", "/v1/scripts/try", request);
            assertThat(answer.statusCode()).isEqualTo(200);
            assertThat(answer.body()).contains("\"results\":[]").doesNotContain(SECRET, "cannot redact");
        }
    }

    private static void apply(String... transforms) throws IOException {
        node.apply(folder, "transforms: [" + String.join(", ", transforms) + "]\n", SCRIPT);
    }

    private static void awaitLetters(String topic, int count) {
        try (Consumer consumer = consumer(ADMIN, topic)) {
            Fixtures.take(consumer, count);
        }
    }

    private static Consumer consumer(String token, String topic) {
        return Consumer.builder(node.grpc)
                .credentials(Credentials.ofToken(token))
                .topics(topic)
                .connect();
    }

    private static void assertRefused(String token, String topic) throws Exception {
        String why = "lacks the read right on topic:payments";
        assertThat(node.sq(token, "consume", topic, "--to-end").failed(1)).contains(why);
        HttpResponse<String> page = node.http(token, "GET", "/v1/topics/" + topic + "/messages", "");
        assertThat(page.statusCode()).isEqualTo(403);
        assertThat(page.body()).contains(why);
        assertThat(node.http(token, "GET", "/v1/topics/" + topic + "/tail?from=earliest", "")
                        .body())
                .contains(why)
                .doesNotContain(SECRET);
        assertThat(fetch(token, topic).errorCode()).isEqualTo(Errors.TOPIC_AUTHORIZATION_FAILED.code());
    }

    /** The topic with its headers, as gRPC, HTTP and Kafka show it. */
    private static List<String> everyReading(String token, String topic) throws Exception {
        return List.of(
                node.sq(token, "consume", topic, "--to-end", "--json").succeeded(),
                node.http(token, "GET", "/v1/topics/" + topic + "/messages", "").body(),
                ISO_8859_1
                        .decode(((MemoryRecords) fetch(token, topic).records()).buffer())
                        .toString());
    }

    private static FetchResponseData.PartitionData fetch(String token, String topic) throws IOException {
        return fetch(token, topic, 0);
    }

    private static FetchResponseData.PartitionData fetch(String token, String topic, long offset) throws IOException {
        try (RawKafka kafka = new RawKafka(node.kafka)) {
            GuardedNode.logIn(kafka, token);
            return await().until(
                            () -> kafka.call(RawKafka.fetch(topic, 0, offset, 1 << 20), 11, FetchResponseData.class)
                                    .responses()
                                    .getFirst()
                                    .partitions()
                                    .getFirst(),
                            answer -> answer.errorCode() != Errors.NOT_LEADER_OR_FOLLOWER.code());
        }
    }
}
