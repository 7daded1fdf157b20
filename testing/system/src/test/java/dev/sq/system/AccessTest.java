package dev.sq.system;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_FORBIDDEN;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NOT_FOUND;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_UNAUTHENTICATED;
import static dev.sq.system.Fixtures.PATIENCE;
import static dev.sq.system.Fixtures.await;
import static dev.sq.system.Fixtures.refusal;
import static dev.sq.system.GuardedNode.ADMIN;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import dev.sq.client.Admin;
import dev.sq.client.Consumer;
import dev.sq.client.Credentials;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.client.Registry;
import dev.sq.client.RegistryWatch;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.RegistryEntry;
import dev.sq.proto.v1.TopicInfo;
import dev.sq.testkit.EmbeddedSq;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.admin.AdminClient;
import org.apache.kafka.clients.admin.GroupListing;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.errors.SaslAuthenticationException;
import org.apache.kafka.common.errors.TopicAuthorizationException;
import org.apache.kafka.common.message.DescribeClusterRequestData;
import org.apache.kafka.common.message.DescribeClusterResponseData;
import org.apache.kafka.common.protocol.Errors;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Tokens as their holders meet them. */
class AccessTest {
    private static final byte[] VALUE = {1};

    @TempDir
    static Path folder;

    private static GuardedNode node;

    @BeforeAll
    static void start() throws Exception {
        node = new GuardedNode(folder.resolve("data"));
    }

    @AfterAll
    static void stop() throws IOException {
        node.close();
    }

    @Test
    void aTokenIsShownOnceAndStoredOnlyAsAHash() throws IOException {
        String token = node.create("once", "--write topic:orders* --read table: --rate 50");
        assertThat(node.sq(ADMIN, "token", "list").succeeded())
                .containsPattern("once +read table:,write topic:orders +50 ")
                .doesNotContain(token);
        for (Path file : Fixtures.filesUnder(folder.resolve("data/@metadata"))) {
            assertThat(Files.readString(file, ISO_8859_1)).doesNotContain(token.substring(4), ADMIN);
        }
        assertThat(node.sq(ADMIN, "token", "create", "once", "--read", "topic:").failed(1))
                .contains("already");
        assertThat(node.sq(token, "token", "create", "more", "--admin", "cluster")
                        .failed(1))
                .contains("lacks");
        assertThat(node.sq(token, "token", "list").failed(1)).contains("lacks");
        assertThat(node.sq(ADMIN, "token", "revoke", token).failed(1)).contains("no token named ***");
    }

    @Test
    void aTokenThatMakesNoSenseIsNotMade() {
        assertThat(node.sq(ADMIN, "token", "create", "x").failed(2)).contains("needs a right");
        assertThat(node.sq(ADMIN, "token", "create", "x", "--read", "orders").failed(2))
                .contains("takes topic:");
        assertThat(node.sq(ADMIN, "token", "create", "x", "--read", "registry:_sq/")
                        .failed(2))
                .contains("for itself");
        assertThat(node.sq(ADMIN, "token", "create", "a/b", "--read", "topic:").failed(2))
                .contains("name has");
        assertThat(node.sq(ADMIN, "token", "create", "x", "--read", "topic:", "--rate", "0")
                        .failed(2))
                .contains("rate");
    }

    @Test
    void rightsGoByPrefixAndOnlyWritingCreatesATopic() {
        String shop = node.create("shop", "--write topic:shop.");
        String billing = node.create("billing", "--read topic:shop. --write group:billing");
        node.pipe("x\n", ADMIN, "publish", "private").succeeded();
        node.sq(ADMIN, "consume", "private", "--group", "billing", "--to-end").succeeded();
        node.sq(ADMIN, "consume", "private", "--group", "private", "--to-end").succeeded();

        node.pipe("one\n", shop, "publish", "shop.orders").succeeded();
        assertThat(node.pipe("x\n", shop, "publish", "shopping").failed(1))
                .contains("lacks the write right on topic:shopping");
        assertThat(node.pipe("x\n", billing, "publish", "shop.new").failed(1)).contains("lacks the write right");
        assertThat(node.sq(shop, "consume", "shop.orders", "--to-end").failed(1))
                .contains("lacks the read right");
        assertThat(node.sq(billing, "consume", "shop.orders", "--group", "billing", "--to-end")
                        .succeeded())
                .isEqualTo("one\n");
        assertThat(node.sq(billing, "consume", "shop.orders", "--group", "private", "--to-end")
                        .failed(1))
                .contains("group:private");

        assertThat(node.sq(billing, "topic", "list").succeeded())
                .contains("shop.orders")
                .doesNotContain("private");
        assertThat(node.sq(billing, "group", "list").succeeded())
                .contains("billing")
                .doesNotContain("private");
        assertThat(node.sq(billing, "group", "lag", "billing").succeeded())
                .contains("shop.orders")
                .doesNotContain("private");
        assertThat(node.sq(ADMIN, "topic", "list").succeeded()).doesNotContain("shopping", "shop.new");
        assertThat(node.sq("", "topic", "list").failed(1)).contains("needs a token");
    }

    @Test
    void anExactGrantCoversOneNameOfEachKind() throws Exception {
        String token =
                node.create("exact", "--admin topic=one --write group=one --admin registry=one --read table=one");
        assertThat(node.sq(ADMIN, "token", "list").succeeded())
                .contains("read table=one,write group=one,admin topic=one");

        node.pipe("x\n", token, "publish", "one").succeeded();
        assertThat(node.pipe("x\n", token, "publish", "one-more").failed(1)).contains("lacks the write right");
        assertThat(node.sq(token, "consume", "one", "--group", "one", "--to-end")
                        .succeeded())
                .isEqualTo("x\n");
        assertThat(node.sq(token, "consume", "one", "--group", "one-more", "--to-end")
                        .failed(1))
                .contains("group:one-more");
        assertThat(node.http(token, "GET", "/v1/schemas/one", "").statusCode()).isEqualTo(404);
        assertThat(node.http(token, "GET", "/v1/schemas/one_more", "").statusCode())
                .isEqualTo(403);
        try (Registry all = Registry.connect(node.grpc, Credentials.ofToken(ADMIN));
                Registry registry = Registry.connect(node.grpc, Credentials.ofToken(token))) {
            all.put("one-more", VALUE);
            registry.put("one", VALUE);
            assertThat(registry.list("one")).extracting(RegistryEntry::getKey).containsExactly("one");
            assertThat(refusal(() -> registry.delete("one-more")).reason()).isEqualTo(ERROR_REASON_FORBIDDEN);
        }
        for (String vague : List.of("topic=", "topic=one*")) {
            assertThat(node.sq(ADMIN, "token", "create", "x", "--read", vague).failed(2))
                    .contains("one whole name");
        }
    }

    /** When a token expires, and what that does to its streams, is in the gate's own test, which has the clock. */
    @Test
    void aTokenThatHasExpiredIsRefusedEverywhereAndStillListed() throws Exception {
        node.create("monthly", "--read topic: --expires 30d");
        String token = node.sq(ADMIN, "token", "create", "brief", "--admin", "cluster", "--expires", "1ms")
                .succeeded()
                .strip();

        await().untilAsserted(
                        () -> assertThat(node.sq(token, "topic", "list").err()).contains("the token brief expired at"));
        assertThat(node.http(token, "GET", "/v1/topics", "").statusCode()).isEqualTo(401);
        assertThat(node.http(token, "GET", "/metrics", "").statusCode()).isEqualTo(401);
        try (RawKafka kafka = new RawKafka(node.kafka)) {
            assertThat(GuardedNode.logIn(kafka, token)).isEqualTo(Errors.SASL_AUTHENTICATION_FAILED);
        }
        assertThat(node.sq(ADMIN, "token", "list").succeeded()).containsPattern("brief .*Z +yes");
        JsonObject monthly = node.sq(ADMIN, "token", "list", "--json").json().getAsJsonArray("tokens").asList().stream()
                .map(JsonElement::getAsJsonObject)
                .filter(each -> each.get("name").getAsString().equals("monthly"))
                .findAny()
                .orElseThrow();
        assertThat(Instant.parse(monthly.get("expires").getAsString()))
                .isCloseTo(
                        Instant.parse(monthly.get("created").getAsString()).plus(Duration.ofDays(30)),
                        within(1, ChronoUnit.MINUTES));
        assertThat(monthly.get("expired").getAsBoolean()).isFalse();
    }

    @Test
    void noPrefixReachesWhatSqKeepsForItself() {
        Credentials wide = node.credentials("--admin topic: --admin registry:");
        try (Admin sq = Admin.connect(node.grpc, GuardedNode.OWN)) {
            sq.createTopic(CreateTopicRequest.newBuilder().setName("_sq.own").build());
        }
        try (Registry own = Registry.connect(node.grpc, GuardedNode.OWN);
                Registry registry = Registry.connect(node.grpc, wide);
                Admin admin = Admin.connect(node.grpc, wide);
                RegistryWatch watch = registry.watch("_")) {
            assertThat(admin.listTopics()).extracting(TopicInfo::getName).noneMatch(name -> name.startsWith("_sq."));
            assertThat(refusal(() -> admin.deleteTopic("_sq.own")).reason()).isEqualTo(ERROR_REASON_FORBIDDEN);
            assertThat(refusal(() -> registry.get("_sq/lake/key")).reason()).isEqualTo(ERROR_REASON_FORBIDDEN);
            assertThat(refusal(() -> registry.put("_sq/lake/endpoints/x", VALUE))
                            .reason())
                    .isEqualTo(ERROR_REASON_FORBIDDEN);
            assertThat(registry.list("_")).allMatch(entry -> entry.getKey().startsWith("_sq/lake/endpoints/"));
            assertThat(watch.poll(PATIENCE).orElseThrow().getPutList())
                    .allMatch(entry -> entry.getKey().startsWith("_sq/lake/endpoints/"));

            own.put("_sq/hidden", VALUE);
            own.delete("_sq/hidden");
            own.put("_shown", VALUE);
            await().until(() -> {
                var changes = watch.poll(PATIENCE).orElseThrow();
                assertThat(changes.toString()).doesNotContain("hidden");
                return changes.getPutList().stream().map(RegistryEntry::getKey).anyMatch("_shown"::equals);
            });
        }
    }

    @Test
    void aLeaseBelongsToItsToken() {
        try (Registry own = Registry.connect(node.grpc, Credentials.ofToken(ADMIN));
                Registry one = Registry.connect(node.grpc, node.credentials("--admin registry:locks/"));
                Registry other = Registry.connect(node.grpc, node.credentials("--admin registry:locks/"))) {
            long mine = one.grantLease(PATIENCE);
            one.compareAndSet("locks/a", Registry.ABSENT, VALUE, mine);
            for (long lease : List.of(mine, own.grantLease(PATIENCE))) {
                assertThat(refusal(() -> other.revokeLease(lease)).reason()).isEqualTo(ERROR_REASON_NOT_FOUND);
                assertThat(refusal(() -> other.renewLease(lease)).reason()).isEqualTo(ERROR_REASON_NOT_FOUND);
                assertThat(refusal(() -> other.compareAndSet("locks/b", Registry.ABSENT, VALUE, lease))
                                .reason())
                        .isEqualTo(ERROR_REASON_NOT_FOUND);
            }
            one.renewLease(mine);
            assertThat(other.get("locks/a")).isPresent();
            one.revokeLease(mine);
            assertThat(other.get("locks/a")).isEmpty();
            assertThat(own.get("_sq/leases/" + mine)).isEmpty();
        }
    }

    @Test
    void revokingEndsWhatIsOpen() throws IOException {
        String token = node.create("leaver", "--admin topic:live --read registry:live");
        Credentials credentials = Credentials.ofToken(token);
        try (Producer producer =
                        Producer.builder(node.grpc).credentials(credentials).connect();
                Registry registry = Registry.connect(node.grpc, credentials);
                RegistryWatch watch = registry.watch("live");
                RawKafka kafka = new RawKafka(node.kafka)) {
            producer.send(ProducerMessage.of("live", "before"));
            assertThat(watch.poll(PATIENCE)).isPresent();
            assertThat(GuardedNode.logIn(kafka, token)).isEqualTo(Errors.NONE);
            try (Consumer consumer = Consumer.builder(node.grpc)
                    .credentials(credentials)
                    .topics("live")
                    .connect()) {
                Fixtures.take(consumer, 1);

                node.revoke("leaver", token);

                assertThat(refusal(() -> consumer.poll(PATIENCE)).reason()).isEqualTo(ERROR_REASON_UNAUTHENTICATED);
            }
            assertThat(refusal(() -> watch.poll(PATIENCE)).reason()).isEqualTo(ERROR_REASON_UNAUTHENTICATED);
            assertThat(refusal(() -> producer.send(ProducerMessage.of("live", "after")))
                            .reason())
                    .isEqualTo(ERROR_REASON_UNAUTHENTICATED);
            assertThat(kafka.isClosedByTheNode()).isTrue();
        }
        assertThat(node.sq(ADMIN, "consume", "live", "--to-end").succeeded()).isEqualTo("before\n");
    }

    @Test
    void kafkasOwnClientsLogInWithAToken() throws Exception {
        node.pipe("x\n", ADMIN, "publish", "not-for-kafka").succeeded();
        node.sq(ADMIN, "consume", "not-for-kafka", "--group", "not-for-kafka", "--to-end")
                .succeeded();
        String token = node.create("kafka", "--write topic:k. --read topic:k. --read topic:r. --write group:k.");
        Map<String, Object> settings = GuardedNode.kafkaSettings(node.kafka, "SASL_PLAINTEXT", token);
        Map<String, Object> member = new HashMap<>(settings);
        member.putAll(Map.of("group.id", "k.group", "auto.offset.reset", "earliest"));
        try (var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer());
                var consumer = new KafkaConsumer<>(member, new StringDeserializer(), new StringDeserializer());
                AdminClient admin = AdminClient.create(settings);
                AdminClient wrong =
                        AdminClient.create(GuardedNode.kafkaSettings(node.kafka, "SASL_PLAINTEXT", "wrong"))) {
            producer.send(new ProducerRecord<>("k.orders", "hello")).get();
            assertThatThrownBy(() -> producer.send(new ProducerRecord<>("elsewhere", "x"))
                            .get())
                    .hasCauseInstanceOf(TopicAuthorizationException.class);
            consumer.subscribe(List.of("k.orders"));
            assertThat(consumer.poll(PATIENCE))
                    .singleElement()
                    .matches(each -> each.value().equals("hello"));
            consumer.commitSync();
            assertThat(consumer.partitionsFor("r.not-created")).isEmpty();
            assertThat(admin.listTopics().names().get()).containsExactly("k.orders");
            assertThat(admin.listGroups().all().get())
                    .extracting(GroupListing::groupId)
                    .containsExactly("k.group");
            assertThatThrownBy(() -> wrong.listTopics().names().get())
                    .hasCauseInstanceOf(SaslAuthenticationException.class);
        }
    }

    @Test
    void theLakeShowsOnlyTheTablesThatATokenMayRead() throws Exception {
        Path schema = Files.writeString(folder.resolve("thing.json"), """
                {"type": "object", "properties": {"amount": {"type": "integer"}}}""");
        node.sq(ADMIN, "schema", "register", "sales.made", schema.toString()).succeeded();
        node.sq(ADMIN, "schema", "register", "wages.paid", schema.toString()).succeeded();
        String loader = node.create("loader", "--write topic:events");
        String analyst = node.create("analyst", "--read table:sales_");
        node.pipe("amount\n7\n", loader, "publish", "--format", "csv", "--event", "sales.made")
                .succeeded();

        await().pollInterval(Duration.ofMillis(200))
                .untilAsserted(
                        () -> assertThat(node.sq(analyst, "sql", "SELECT amount FROM sales_made", "--format", "csv")
                                        .succeeded()
                                        .lines())
                                .containsExactly("amount", "7"));
        for (String table : List.of("wages_paid", "_errors")) {
            node.sq(ADMIN, "sql", "SELECT * FROM " + table).succeeded();
            assertThat(node.sq(analyst, "sql", "SELECT * FROM " + table).status())
                    .isNotZero();
            assertThat(node.http(analyst, "GET", "/iceberg/v1/namespaces/lake/tables/" + table, "")
                            .statusCode())
                    .isEqualTo(403);
        }
        assertThat(node.sq(analyst, "sql", "SELECT * FROM wages_pai").err()).doesNotContain("wages_paid");
        for (String path : List.of("/v1/lake", "/iceberg/v1/namespaces/lake/tables")) {
            assertThat(node.http(analyst, "GET", path, "").body())
                    .contains("sales_made")
                    .doesNotContain("wages", "_errors");
        }
        assertThat(node.http(analyst, "GET", "/v1/lake/schema?event=sales.made", "")
                        .body())
                .contains("amount");
        assertThat(node.http(analyst, "GET", "/v1/lake/schema?event=wages.paid", "")
                        .statusCode())
                .isEqualTo(403);
        assertThat(node.sq(loader, "sql", "SELECT 1").failed(1)).contains("lacks the read right on table:");
    }

    @Test
    void aTokenOverItsRateIsRefusedOrKeptWaitingAndOthersAreNot() throws Exception {
        String slow = node.create("slow", "--read table: --admin topic:slow --rate 5");
        await().pollInterval(Duration.ofNanos(1))
                .until(() -> node.http(slow, "GET", "/iceberg/v1/config", "").statusCode() == 429);
        assertThat(node.http(ADMIN, "GET", "/iceberg/v1/config", "").statusCode())
                .isEqualTo(200);
        try (RawKafka kafka = new RawKafka(node.kafka)) {
            GuardedNode.logIn(kafka, slow);
            for (int i = 0; i < 3; i++) {
                assertThat(kafka.call(new DescribeClusterRequestData(), 0, DescribeClusterResponseData.class)
                                .brokers())
                        .hasSize(1);
            }
        }
        node.pipe("a\nb\n", slow, "publish", "slow").succeeded();
        assertThat(node.sq(ADMIN, "consume", "slow", "--to-end").succeeded()).isEqualTo("a\nb\n");
    }

    @Test
    void aPageFromAnotherOriginCannotDriveALoopbackNode() throws IOException {
        try (EmbeddedSq open = new EmbeddedSq().start()) {
            String own = "Host: " + open.httpAddress() + "\r\n";
            assertThat(statusLine(open.httpAddress(), own)).contains("200");
            assertThat(statusLine(open.httpAddress(), own + "Origin: http://" + open.httpAddress() + "\r\n"))
                    .contains("200");
            for (String headers : List.of(
                    own + "Origin: http://page.example\r\n",
                    own + "Origin: null\r\n",
                    own + "Sec-Fetch-Site: cross-site\r\n",
                    own + "Sec-Fetch-Site: same-site\r\n",
                    "Host: page.example\r\nOrigin: http://page.example\r\nSec-Fetch-Site: same-origin\r\n")) {
                assertThat(statusLine(open.httpAddress(), headers)).as(headers).contains("403");
            }
            assertThat(statusLine(open.kafkaAddress(), own)).isEmpty();
        }
    }

    @Test
    void aListenerBeyondLoopbackNeedsATokenOrTheFlag() {
        for (String flag : List.of("--host", "--http-host", "--kafka-host")) {
            assertThat(Run.sq(Map.of(), new byte[0], "serve", flag, "0.0.0.0:0").failed(2))
                    .contains(flag, "SQ_ADMIN_TOKEN", "--insecure");
        }
        assertThat(Run.sq(Map.of(), new byte[0], "serve", "--roles", "query", "--http-host", "0.0.0.0:0")
                        .failed(2))
                .contains("--insecure");
        for (Map.Entry<String, String> allowance :
                Map.of("SQ_INSECURE", "true", "SQ_ADMIN_TOKEN", ADMIN).entrySet()) {
            try (EmbeddedSq sq = new EmbeddedSq()
                            .with("SQ_HOST", "0.0.0.0:0")
                            .with(allowance.getKey(), allowance.getValue())
                            .start();
                    Admin admin = Admin.connect(sq.address().replace("0.0.0.0", "127.0.0.1"), sq.credentials())) {
                assertThat(admin.status().getNodesList()).hasSize(1);
            }
        }
    }

    @Test
    void noMessageAboutAWrongCallQuotesASecret() {
        String secret = "hunter2-hunter2";
        for (String call : List.of(
                "serve --admin-tokn %s",
                "serve --admin-tokn=%s",
                "serve --admin-token %sé",
                "serve --host --admin-token=%s",
                "status --token %sé",
                "status --admin-token %s",
                "--token %s status",
                "status --server http://user:%s@localhost")) {
            assertThat(Run.sq(Map.of(), new byte[0], call.formatted(secret).split(" "))
                            .failed(2))
                    .as(call)
                    .doesNotContain("hunter");
        }
        Map<String, String> variables = Map.of("SQ_ADMIN_TOKEN", secret + " x", "SQ_TOKEN", secret + " x");
        for (String call : List.of("serve", "status", "serve --help", "status --help")) {
            Run run = Run.sq(variables, new byte[0], call.split(" "));
            assertThat(run.out() + run.err()).as(call).contains("TOKEN").doesNotContain("hunter");
        }
    }

    private static String statusLine(String address, String headers) throws IOException {
        try (Socket socket = new Socket(
                InetAddress.getLoopbackAddress(), URI.create("//" + address).getPort())) {
            socket.setSoTimeout((int) PATIENCE.toMillis());
            socket.getOutputStream().write(("GET /iceberg/v1/config HTTP/1.1\r\n" + headers + "\r\n").getBytes(UTF_8));
            return new String(socket.getInputStream().readNBytes("HTTP/1.1 200".length()), UTF_8);
        }
    }
}
