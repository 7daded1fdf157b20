package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.Fixtures.numbers;
import static dev.sq.system.Fixtures.uniqueName;
import static dev.sq.system.GuardedNode.ADMIN;
import static dev.sq.system.OpenApi.JSON;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.JsonNode;
import dev.sq.client.Admin;
import dev.sq.client.Credentials;
import dev.sq.internal.http.Route;
import dev.sq.proto.v1.UpdateTopicRequest;
import dev.sq.testkit.EmbeddedSq;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.http.HttpResponse;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Every JSON answer here is also checked against the OpenAPI document. */
@Timeout(120)
class HttpApiTest {
    private static GuardedNode node;
    private static OpenApi document;
    private static Admin admin;

    private final String name = uniqueName() + ".t";
    private final String messages = "/v1/topics/" + name + "/messages";
    private final String tail = "/v1/topics/" + name + "/tail";

    @BeforeAll
    static void start(@TempDir Path folder) throws Exception {
        node = new GuardedNode(folder);
        document = OpenApi.parse(node.http(ADMIN, "GET", "/v1/openapi.yaml", "").body());
        admin = Admin.connect(node.grpc, Credentials.ofToken(ADMIN), Fixtures.PATIENCE, Fixtures.PATIENCE);
        node.sq(ADMIN, "apply", "src/test/node/console/shop").succeeded();
    }

    @AfterAll
    static void stop() throws IOException {
        admin.close();
        node.close();
    }

    private static JsonNode call(int status, String token, String method, String path, String body) throws Exception {
        HttpResponse<String> response = node.http(token, method, path, body);
        assertThat(response.statusCode()).as(response.body()).isEqualTo(status);
        JsonNode answer = JSON.readTree(response.body());
        document.check(method, path, status, answer);
        return answer;
    }

    private static JsonNode get(String path) throws Exception {
        return call(200, ADMIN, "GET", path, "");
    }

    private static JsonNode post(String path, Object body) throws Exception {
        return call(200, ADMIN, "POST", path, body instanceof String text ? text : JSON.writeValueAsString(body));
    }

    private static List<String> each(JsonNode array, String field) {
        return array.valueStream().map(item -> item.path(field).asText()).toList();
    }

    private static EventStream follow(String path, String token, String lastId) throws Exception {
        return new EventStream(node.http, path, "Authorization", "Bearer " + token, "Last-Event-ID", lastId);
    }

    /** Each number is its own key and timestamp. */
    private void publishNumbers(int from, int to) throws Exception {
        post(
                messages + "?format=json",
                Map.of(
                        "messages",
                        IntStream.range(from, to)
                                .mapToObj(each -> Map.of("key", "" + each, "value", "" + each, "timestamp_ms", each))
                                .toList()));
    }

    /** Pages to one end, and returns all the values, oldest first. */
    private List<String> walk(String direction, String place, int limit) throws Exception {
        JsonNode page = get(messages + "?limit=" + limit + "&" + direction + "=" + place);
        boolean isForward = direction.equals("from");
        List<String> values = new ArrayList<>(each(page.get("messages"), "value"));
        if (page.get("has_more").asBoolean()) {
            values.addAll(
                    isForward ? values.size() : 0,
                    walk(direction, page.get(isForward ? "next" : "previous").asText(), limit));
        }
        return values;
    }

    @Test
    void theDocumentHasEveryRouteAndNoOther() {
        List<Map.Entry<String, Boolean>> served = new ArrayList<>(node.routes().stream()
                .filter(route -> !route.method().equals("HEAD") && !route.path().matches("/(console|iceberg/v1/).*"))
                .map(route -> Map.entry(route.method() + " " + route.path(), route.right() != Route.Right.PUBLIC))
                .toList());
        served.add(Map.entry("GET /healthz", false));
        assertThat(document.operations()).containsExactlyInAnyOrderElementsOf(served);
        assertThat(document.document().findValuesAsText("$ref"))
                .allMatch(reference ->
                        document.document().at(reference.substring(1)).isObject());
    }

    @Test
    void messagesComeBackAsTheyWereGiven() throws Exception {
        assertThat(post(messages + "?key=a%20b", "two\nlines\n").toString())
                .isEqualTo("{\"published\":[{\"partition\":0,\"offset\":0}]}");
        assertThat(each(post(messages + "?format=lines", "one\r\n\nthree").get("published"), "offset"))
                .isEqualTo(numbers(1, 4));
        String exact = """
                "timestamp_ms":7,"key":"","value_base64":"/wA=","headers":[{"key":"h","value":null},{"key":"h","value":"é"}]}""";
        post(messages + "?format=json", "{\"messages\":[{" + exact + ",{}]}");

        JsonNode page = get(messages);
        JsonNode read = page.get("messages");
        assertThat(each(read, "value")).containsExactly("two\nlines\n", "one", "", "three", "", "null");
        assertThat(read.get(0).get("key").asText()).isEqualTo("a b");
        assertThat(read.get(4).toString()).endsWith("\"offset\":4," + exact);
        assertThat(node.sq(ADMIN, "consume", name, "--to-end", "--json")
                        .succeeded()
                        .lines())
                .containsExactlyElementsOf(
                        read.valueStream().map(JsonNode::toString).toList());

        post(messages + "?format=json", page.toString());
        assertThat(get(messages + "?from=10&limit=1").at("/messages/0").toString())
                .endsWith("\"offset\":10," + exact);
    }

    @Test
    void pagingEitherWayMeetsEveryMessageOnceInOrderOfTime() throws Exception {
        admin.createTopic(name, 4);
        publishNumbers(0, 100);
        assertThat(walk("from", "earliest", 7)).isEqualTo(numbers(0, 100));
        assertThat(walk("before", "latest", 7)).isEqualTo(numbers(0, 100));
        assertThat(walk("from", "1970-01-01T01:00:00.090+01:00", 3)).isEqualTo(numbers(90, 100));
        assertThat(each(get(messages + "?partition=2").get("messages"), "partition"))
                .containsOnly("2");

        String end = get(messages + "?before=latest&limit=1").get("next").asText();
        publishNumbers(100, 105);
        assertThat(walk("from", end, 100)).isEqualTo(numbers(100, 105));
    }

    @Test
    void aPageOfLargeMessagesIsCutShortAndSkipsNone() throws Exception {
        admin.createTopic(name, 2);
        publishNumbers(0, 300);
        for (int large = 0; large < 7; large++) {
            post(messages + "?partition=" + large % 2, Integer.toString(large).repeat(900_000));
        }
        assertThat(get(messages + "?before=latest").get("messages")).hasSize(2);
        for (List<String> all : List.of(walk("before", "latest", 1000), walk("from", "earliest", 1000))) {
            assertThat(all.stream().map(String::hashCode)).hasSize(307).doesNotHaveDuplicates();
        }
    }

    @Test
    void aTailResumesWithoutGapOrRepeatAndTakesInNewPartitions() throws Exception {
        admin.createTopic(name, 3);
        publishNumbers(0, 5);
        String lastId;
        try (EventStream idle = follow(tail, ADMIN, "")) {
            lastId = idle.lastId();
        }
        publishNumbers(5, 50);
        List<String> seen;
        try (EventStream first = follow(tail, ADMIN, lastId)) {
            seen = first.values(20);
            lastId = first.lastId();
        }
        try (EventStream second = follow(tail + "?from=earliest", ADMIN, lastId)) {
            seen.addAll(second.values(25));
            assertThat(seen).containsExactlyInAnyOrderElementsOf(numbers(5, 50));

            admin.updateTopic(UpdateTopicRequest.newBuilder()
                    .setName(name)
                    .setPartitions(4)
                    .build());
            String forged = "x\n\nevent: error\ndata: {}\n\n";
            post(messages + "?partition=3", forged);
            assertThat(second.values(1)).containsExactly(forged);

            admin.deleteTopic(name);
            assertThat(second.next().get("error").asText()).contains(name);
            assertThat(second.hasEnded()).isTrue();
        }
        admin.createTopic(name, 3);
        assertThat(call(410, ADMIN, "GET", tail + "?from=" + lastId, "").toString())
                .contains("a deleted one");
    }

    @Test
    void aTailEndsWhenItsTokenIsRevoked() throws Exception {
        String token = node.create(name, "--read topic:" + name);
        post(messages, "before");
        try (EventStream stream = follow(tail + "?from=earliest", token, "")) {
            assertThat(stream.values(1)).containsExactly("before");
            node.revoke(name, token);
            post(messages, "after");
            assertThatThrownBy(stream::next).isInstanceOf(UncheckedIOException.class);
        }
    }

    /** It has a node of its own, since that takes a few seconds to notice the tails that are left. */
    @Test
    void tailsAreBoundedAndOneThatIsLeftFreesItsPlace() throws Exception {
        List<EventStream> open = new ArrayList<>();
        try (EmbeddedSq sq = new EmbeddedSq().start()) {
            Fixtures.publish(sq.address(), name, List.of("first"));
            while (open.size() < 33) {
                open.add(new EventStream(sq.httpAddress(), tail));
            }
            assertThat(open.subList(0, 32)).allMatch(each -> each.status() == 200);
            assertThat(open.getLast().status()).isEqualTo(429);
            open.getFirst().close();
            await().until(() -> {
                try (EventStream next = new EventStream(sq.httpAddress(), tail)) {
                    return next.status() == 200;
                }
            });
        } finally {
            open.forEach(EventStream::close);
        }
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            404 | GET  | /v1/topics/absent/messages                     |                                  | absent
            404 | GET  | /v1/topics/absent/tail                         |                                  | absent
            400 | POST | /v1/topics/a%20b/messages                      | x                                | name
            400 | GET  | /v1/topics/clicks/messages?form=earliest       |                                  | no parameters but from
            400 | GET  | /v1/topics/clicks/messages?limit=1001          |                                  | from 1 to 1000
            400 | GET  | /v1/topics/clicks/messages?partition=2         |                                  | from 0 to 1
            400 | GET  | /v1/topics/clicks/messages?from=0&before=1     |                                  | not both
            400 | GET  | /v1/topics/clicks/messages?from=yesterday      |                                  | a place is earliest
            400 | GET  | /v1/topics/clicks/tail?from=v1_x_0-            |                                  | not one that SQ gave
            404 | POST | /v1/topics/clicks/messages?partition=2         | x                                | partition
            400 | POST | /v1/topics/clicks/messages?format=xml          | x                                | raw, lines or json
            400 | POST | /v1/topics/clicks/messages?format=lines        |                                  | 1 to 10000
            400 | POST | /v1/topics/clicks/messages?format=json         | {"messages":[{},{"value":{}}]}   | messages[1]: 'value' must be a string
            400 | POST | /v1/topics/clicks/messages?format=json         | {"messages":[{"valu":"x"}]}      | no keys but
            400 | POST | /v1/topics/clicks/messages?format=json         | {"messages":[{"key_base64":"*"}]}| not Base64
            400 | POST | /v1/topics/clicks/messages?format=json         | {"messages":[{"key":"\\ud800"}]} | surrogate
            400 | POST | /v1/topics/clicks/messages?format=json         | {"messages":[{"headers":[{}]}]}  | needs a 'key'
            400 | POST | /v1/topics/clicks/messages?format=json         | {"messages":[                    | not valid JSON
            400 | POST | /v1/scripts/try                                | {"messages":[]}                  | 'script'
            404 | GET  | /v1/pipelines/absent                           |                                  | no such pipeline
            404 | GET  | /v1/schemas/absent                             |                                  | no table
            400 | GET  | /v1/schemas/order_placed?version=2             |                                  | from 1 to 1
            """)
    void aWrongRequestIsToldWhyAndWritesNothing(int status, String method, String path, String body, String why)
            throws Exception {
        assertThat(call(status, ADMIN, method, path, body == null ? "" : body)
                        .get("error")
                        .asText())
                .contains(why);
        assertThat(get("/v1/topics/clicks").at("/topic/published").asLong()).isZero();
    }

    @Test
    void sizesAreBounded() throws Exception {
        call(413, ADMIN, "POST", messages, "x".repeat(1024 * 1024 + 1));
        call(400, ADMIN, "POST", messages + "?format=lines", "\n".repeat(10_001));
        admin.createTopic(name, 257);
        assertThat(call(400, ADMIN, "GET", tail, "").toString()).contains("more than 256 partitions");
        post(messages + "?partition=256", "far");
        assertThat(each(get(messages + "?partition=256").get("messages"), "value"))
                .containsExactly("far");
        admin.deleteTopic(name);
    }

    @Test
    void listsArePagedAndShowTotalsAndLag() throws Exception {
        for (String suffix : List.of("c", "a", "b")) {
            post("/v1/topics/" + name + suffix + "/messages?format=lines", "1\n2\n3");
        }
        node.sq(ADMIN, "consume", name + "a", "--group", name + "/g", "--count", "1")
                .succeeded();

        JsonNode first = get("/v1/topics?limit=2&prefix=" + name);
        assertThat(each(first.get("topics"), "name")).containsExactly(name + "a", name + "b");
        assertThat(each(first.get("topics"), "messages")).containsOnly("3");
        JsonNode last = get("/v1/topics?limit=2&prefix=" + name + "&after="
                + first.get("next").asText());
        assertThat(each(last.get("topics"), "name")).containsExactly(name + "c");
        assertThat(last.get("next").isNull()).isTrue();
        assertThat(get("/v1/topics").toString()).doesNotContain("_sq.");
        assertThat(each(get("/v1/groups?prefix=" + name).get("groups"), "lag")).containsExactly("2");
        assertThat(each(get("/v1/cluster").get("nodes"), "state")).containsExactly("alive");

        String groupOnly = node.create(name, "--read group:" + name);
        assertThat(call(200, groupOnly, "GET", "/v1/groups", "").get("groups"))
                .singleElement()
                .satisfies(group -> assertThat(group.get("partitions")).isEmpty());
    }

    @Test
    void aTokenSeesOnlyWhatItsRightsCover() throws Exception {
        String writer = node.create(name + "w", "--write topic:orders --read topic:big-orders");
        String reader = node.create(name + "r", "--read topic:orders --read topic:big-orders --read table:order_");
        call(200, writer, "POST", "/v1/topics/orders/messages", "not an order");
        call(403, writer, "GET", "/v1/topics/orders/messages", "");
        call(403, writer, "GET", "/v1/topics/orders/tail", "");
        call(403, reader, "POST", "/v1/topics/orders/messages", "x");
        assertThat(each(call(200, reader, "GET", "/v1/topics", "").get("topics"), "name"))
                .containsExactly("big-orders", "orders");

        await().until(() -> get("/v1/pipelines").at("/pipelines/0/dead_letters").asInt() == 1);
        assertThat(call(200, writer, "GET", "/v1/pipelines", "").get("pipelines"))
                .isEmpty();
        call(404, writer, "GET", "/v1/pipelines/big", "");
        assertThat(call(200, reader, "GET", "/v1/pipelines/big", "").toString())
                .contains("big.rhai:5:")
                .doesNotContain("BIG_CENTS");
        assertThat(get("/v1/pipelines/big").at("/files/money.rhai").asText()).contains("BIG_CENTS");

        assertThat(call(200, writer, "GET", "/v1/schemas", "").get("schemas")).isEmpty();
        assertThat(each(call(200, reader, "GET", "/v1/schemas", "").get("schemas"), "event"))
                .containsExactly("order.placed");
    }

    @Test
    void aSchemaShowsTheMaskOfEveryFieldAtAnyDepth() throws Exception {
        assertThat(get("/v1/schemas/order_placed")
                        .get("fields")
                        .valueStream()
                        .map(field -> field.get("path").asText() + " "
                                + field.get("mask").asText()))
                .containsExactly(
                        "customer null",
                        "email hmac",
                        "address tokenize",
                        "address.street tokenize",
                        "address.postcode tokenize",
                        "card drop",
                        "country null",
                        "cents null");
    }

    @Test
    void theLakeAnswersAsTheDocumentSays() throws Exception {
        assertThat(each(get("/v1/lake").get("tables"), "name")).contains("order_placed");
        assertThat(post("/v1/sql", "SELECT 1.50 AS n").at("/columns/0/scale").asInt())
                .isEqualTo(2);
        assertThat(get("/v1/lake/schema?event=order.placed").get("text").asText())
                .contains("message Event");
        String id = call(202, ADMIN, "POST", "/v1/lake/compact", "").get("id").asText();
        assertThat(get("/v1/lake/requests/" + id).get("id").asText()).isEqualTo(id);
    }

    @Test
    void aTryOutGivesEachSampleItsOutputsOrItsErrorWithinTheSandbox() throws Exception {
        String script = """
                import "twice" as twice;
                fn transform(msg) {
                    print(msg.topic);
                    switch msg.value {
                        "spin" => loop { print("again"); },
                        "drop" => (),
                        _ => #{ topic: "other", value: twice::of(msg.value) },
                    }
                }""";
        List<Map<String, String>> samples =
                List.of(Map.of("value", "ab"), Map.of("value", "drop"), Map.of("value", "spin"));
        JsonNode results = post(
                        "/v1/scripts/try",
                        Map.of(
                                "script",
                                script,
                                "files",
                                Map.of("twice.rhai", "fn of(x) { x + x }"),
                                "topic",
                                "in",
                                "messages",
                                samples))
                .get("results");
        assertThat(results.at("/0/outputs/0/value").asText()).isEqualTo("abab");
        assertThat(results.at("/0/outputs/0/topic").asText()).isEqualTo("other");
        assertThat(results.get(1).toString()).isEqualTo("{\"outputs\":[],\"printed\":[\"in\"],\"error\":null}");
        assertThat(results.at("/2/error").asText()).containsIgnoringCase("operations");
        assertThat(results.at("/2/printed")).hasSize(100);

        Path onDisk = Path.of("src/test/node/console/shop/money").toAbsolutePath();
        String importing = "import \"" + onDisk + "\" as money; fn transform(msg) {}";
        assertThat(post("/v1/scripts/try", Map.of("script", importing, "messages", samples))
                        .get("error")
                        .asText())
                .containsIgnoringCase("module");
        String flooding = "fn transform(msg) { let all = []; all.pad(5000, msg); all }";
        call(
                422,
                ADMIN,
                "POST",
                "/v1/scripts/try",
                JSON.writeValueAsString(Map.of("script", flooding, "messages", samples)));
    }

    @Test
    void theConsoleIsPublicAndStrictAndTheRootStaysAHealthCheck() throws Exception {
        HttpResponse<String> page = node.http("", "GET", "/console", "");
        assertThat(page.body()).contains("console/main.js");
        assertThat(page.headers().firstValue("Content-Security-Policy").orElseThrow())
                .contains("default-src 'none'", "trusted-types 'none'")
                .doesNotContain("unsafe");
        for (String other : List.of("absent.js", "..%2Fopenapi.yaml", "..%2FApi.class", "main.js%00.css", "js")) {
            assertThat(node.http("", "GET", "/console/" + other, "").statusCode())
                    .as(other)
                    .isEqualTo(404);
        }
        String browser = "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8";
        assertThat(node.http("", "GET", "/", "", "Accept", browser).headers().firstValue("Location"))
                .hasValue("console");
        assertThat(node.http("", "GET", "/healthz", "", "Accept", browser).body())
                .isEqualTo("SQ is healthy\n");
        assertThat(node.http("", "GET", "/", "", "Accept", "text/html, image/gif, */*")
                        .body())
                .isEqualTo("SQ is healthy\n");
    }

    @Test
    @Tag("interop")
    void curlPublishesReadsAndTails() throws Exception {
        String script = """
                c() { curl --silent --fail --oauth2-bearer "$SQ_TOKEN" "$@"; }
                c -d 'a=1&b' "$TOPIC/messages?key=k"; echo
                printf 'two\\nthree\\n' | c --data-binary @- "$TOPIC/messages?format=lines" >/dev/null
                c "$TOPIC/messages?before=latest&limit=1" | grep -o '"value":"[^"]*"'
                c -N "$TOPIC/tail?from=earliest" | grep -m 3 -o '"value":"[^"]*"'
                """;
        Map<String, String> environment =
                Map.of("SQ_TOKEN", ADMIN, "TOPIC", "http://" + node.http + "/v1/topics/" + name);
        assertThat(Run.program(environment, "sh", "-c", script).succeeded().lines())
                .containsExactly(
                        "{\"published\":[{\"partition\":0,\"offset\":0}]}",
                        "\"value\":\"three\"",
                        "\"value\":\"a=1&b\"",
                        "\"value\":\"two\"",
                        "\"value\":\"three\"");
    }
}
