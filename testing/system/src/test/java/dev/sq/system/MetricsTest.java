package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.Fixtures.numbers;
import static dev.sq.system.Fixtures.publish;
import static dev.sq.system.Fixtures.uniqueName;
import static dev.sq.system.Scrape.ofTopic;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Admin;
import dev.sq.client.From;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** One node that is only a broker, so that pipelines and the lake stand still until a test gives them a worker. */
class MetricsTest {
    private static final Path ALERTS = Fixtures.ROOT.resolve("deploy/alerts.yml");

    @TempDir
    static Path folder;

    private static NodeProcess node;
    private static Admin admin;

    @BeforeAll
    static void start() throws IOException {
        node = new NodeProcess(folder, "node-1")
                .with(Map.of(
                        "SQ_ROLES", "broker",
                        "SQ_OBJECT_STORE", "file://" + Files.createDirectory(folder.resolve("bucket")),
                        "SQ_SEGMENT_BYTES", "64KiB"))
                .start();
        admin = Admin.connect(node.address());
    }

    @AfterAll
    static void stop() {
        admin.close();
        node.close();
    }

    @Test
    void countsWhatGoesInAndOutOverBothProtocolsAndForgetsADeletedTopic() throws Exception {
        String topic = uniqueName();
        Scrape before = Scrape.of(node);
        publish(node.address(), topic, Collections.nCopies(100, "x".repeat(200)));
        Fixtures.readAll(node.address(), topic);

        Scrape after = Scrape.of(node);
        assertThat(after.value(ofTopic("sq_published_messages_total", topic))).isEqualTo(100);
        assertThat(after.value(ofTopic("sq_consumed_messages_total", topic))).isEqualTo(100);
        assertThat(after.value(ofTopic("sq_published_bytes_total", topic)))
                .isBetween(20_000.0, 30_000.0)
                .isEqualTo(after.value(ofTopic("sq_consumed_bytes_total", topic)))
                .isLessThan(after.value(ofTopic("sq_topic_size_bytes", topic)));
        for (String counter : List.of("sq_published_batches_total", "sq_loop_cpu_seconds_total")) {
            assertThat(after.value(counter)).isGreaterThan(before.value(counter));
        }
        for (String histogram : List.of("sq_publish_duration_seconds", "sq_sync_duration_seconds")) {
            assertThat(after.value(histogram + "_count")).isGreaterThan(before.value(histogram + "_count"));
            assertThat(after.value(histogram + "_sum")).isGreaterThan(before.value(histogram + "_sum"));
        }

        Map<String, Object> kafka = Map.of("bootstrap.servers", node.setting("SQ_KAFKA_HOST"));
        try (var producer = new KafkaProducer<>(kafka, new StringSerializer(), new StringSerializer());
                var consumer = new KafkaConsumer<>(kafka, new StringDeserializer(), new StringDeserializer())) {
            producer.send(new ProducerRecord<>(topic, "one more")).get();
            consumer.assign(List.of(new TopicPartition(topic, 0)));
            consumer.seek(new TopicPartition(topic, 0), 90);
            AtomicInteger read = new AtomicInteger();
            await().until(() ->
                    read.addAndGet(consumer.poll(Duration.ofMillis(100)).count()) == 11);
        }
        after = Scrape.of(node);
        assertThat(after.value(ofTopic("sq_published_messages_total", topic))).isEqualTo(101);
        assertThat(after.value(ofTopic("sq_consumed_messages_total", topic))).isEqualTo(111);

        admin.deleteTopic(topic);
        assertThat(Scrape.of(node).text()).doesNotContain('"' + topic + '"');
    }

    @Test
    void aGroupsLagFollowsItsCommitsWhateverItsName() throws Exception {
        String topic = uniqueName();
        String group = "a \"grüppe\" \\ } 1";
        String lag = "sq_group_lag_messages{group=\"a \\\"grüppe\\\" \\\\ } 1\",topic=\"" + topic + "\"}";
        admin.createTopic(topic, 2);
        try (Producer producer = Producer.connect(node.address())) {
            for (int sent = 0; sent < 10; sent++) {
                producer.send(ProducerMessage.of(topic, "m").withPartition(sent % 2));
            }
        }

        admin.resetGroup(group, new dev.sq.client.TopicPartition(topic, 0), From.offset(2));
        assertThat(Scrape.of(node).value(lag)).isEqualTo(8);
        admin.resetGroup(group, topic, From.latest());
        assertThat(Scrape.of(node).value(lag)).isZero();
        admin.deleteGroup(group);
        assertThat(Scrape.of(node).has(lag)).isFalse();
    }

    @Test
    void theTieringBacklogGrowsWhileTheStoreIsDown() throws Exception {
        String topic = uniqueName();
        Path marker = folder.resolve("bucket/.sq-store");
        Path aside = Files.move(marker, folder.resolve("aside"));
        try {
            publish(node.address(), topic, Collections.nCopies(300, "x".repeat(1000)));
            Scrape.when(node, "sq_tiering_backlog_bytes", bytes -> bytes > 200_000);
            Scrape.when(node, "sq_tiering_backlog_age_seconds", seconds -> seconds > 0);
        } finally {
            Files.move(aside, marker);
        }

        Scrape shipped = Scrape.when(node, "sq_tiering_backlog_bytes", bytes -> bytes == 0);
        assertThat(shipped.value("sq_tiering_backlog_age_seconds")).isZero();
        assertThat(shipped.value("sq_tiering_shipped_bytes_total")).isGreaterThan(200_000);
        assertThat(shipped.value("sq_tiering_compression_ratio"))
                .isGreaterThan(5)
                .isEqualTo(shipped.value("sq_tiering_shipped_bytes_total")
                        / shipped.value("sq_tiering_stored_bytes_total"));
    }

    private static void applyPipeline() throws IOException {
        Project project = new Project(folder.resolve("project"), node.address())
                .write("sq.yaml", """
                        topics: [{name: in}, {name: out}]
                        transforms: [{name: picky, from: in, to: out, script: picky.rhai}]
                        """)
                .write("picky.rhai", "fn transform(msg) { if msg.offset < 3 { throw \"no\"; } msg }");
        project.apply().succeeded();
    }

    @Test
    void aPipelineShowsItsLagAndDeadLetters() throws Exception {
        String lag = "sq_pipeline_lag_messages{pipeline=\"picky\"}";
        String heldUp = "sq_pipeline_held_up{pipeline=\"picky\"}";
        applyPipeline();
        publish(node.address(), "in", numbers(0, 10));
        assertThat(Scrape.of(node).series()).containsEntry(lag, 10.0).containsEntry(heldUp, 1.0);

        try (NodeProcess worker = workerFor("pipeline").start()) {
            Scrape done = Scrape.when(node, lag, messages -> messages == 0);
            assertThat(done.value("sq_pipeline_dead_letters{pipeline=\"picky\"}"))
                    .isEqualTo(3);
            assertThat(done.value(heldUp)).isZero();
            worker.stopGracefully();
        }
    }

    private static NodeProcess workerFor(String role) {
        return new NodeProcess(folder, role + "-worker").with(Map.of("SQ_ROLES", role, "SQ_SERVER", node.address()));
    }

    private static void registerSchema() throws IOException {
        Path schema = Files.writeString(folder.resolve("click.json"), """
                {"type": "object", "properties": {"page": {"type": "string"}}}""");
        new Project(folder, node.address())
                .sq("schema", "register", "click", schema.toString())
                .succeeded();
    }

    @Test
    void theLakeIsAsOldAsTheFirstMessageThatItLacks() throws Exception {
        String freshness = ofTopic("sq_lake_freshness_seconds", "events");
        admin.createTopic("events", 2);
        try (Producer producer = Producer.connect(node.address())) {
            ProducerMessage click =
                    ProducerMessage.of("events", "{\"event\": \"click\", \"content\": {\"page\": \"/\"}}");
            producer.send(click.withPartition(0).withTimestamp(Instant.now().minus(Duration.ofDays(1))));
            producer.send(click.withPartition(1).withTimestamp(Instant.now().minus(Duration.ofDays(2))));
            producer.send(click.withPartition(1));
        }
        assertThat(Scrape.of(node).text()).doesNotContain("sq_lake_");

        registerSchema();
        Scrape behind = Scrape.of(node);
        assertThat((long) behind.value(freshness) / Duration.ofDays(1).toSeconds())
                .isEqualTo(2);
        assertThat(behind.value(ofTopic("sq_lake_lag_messages", "events"))).isEqualTo(3);
        assertThat(Fixtures.filesUnder(folder)).noneMatch(file -> file.endsWith("lake"));

        try (NodeProcess worker = workerFor("lake")) {
            worker.with(Map.of(
                            "SQ_LAKE_STORE",
                            "file://" + Files.createDirectory(folder.resolve("tables")),
                            "SQ_LAKE_COMMIT_INTERVAL",
                            "100ms"))
                    .start();
            Scrape fresh = Scrape.when(node, freshness, seconds -> seconds == 0);
            assertThat(fresh.value(ofTopic("sq_lake_lag_messages", "events"))).isZero();
            assertThat(fresh.value("sq_lake_held_up_jobs")).isZero();
            assertThat(Fixtures.filesUnder(folder)).anyMatch(file -> file.endsWith("lake"));
            assertThat(Scrape.awaitStatus(worker, "/readyz", 200)).isEqualTo("SQ is ready\n");
            assertThat(Scrape.of(worker).series())
                    .containsEntry("sq_ready", 1.0)
                    .containsKey("jvm_threads_current");

            Scrape.when(worker, "sq_lake_worker_held_up_jobs", jobs -> jobs == 0);

            Files.move(folder.resolve("tables"), folder.resolve("unmounted"));
            publish(node.address(), "events", List.of("{\"event\": \"click\", \"content\": {}}"));
            Scrape heldUp = Scrape.when(node, "sq_lake_held_up_jobs", jobs -> jobs > 0);
            assertThat(heldUp.value(ofTopic("sq_lake_lag_messages", "events"))).isOne();
        }
    }

    @Test
    void showsTheMachine() throws Exception {
        Scrape seen = Scrape.of(node);

        assertThat(seen.value("sq_disk_size_bytes"))
                .isEqualTo((double) Files.getFileStore(folder).getTotalSpace());
        assertThat(seen.value("sq_disk_free_bytes")).isStrictlyBetween(0.0, seen.value("sq_disk_size_bytes"));
        assertThat(seen.value("jvm_memory_used_bytes{area=\"heap\"}"))
                .isStrictlyBetween(0.0, seen.value("jvm_memory_max_bytes{area=\"heap\"}"));
        assertThat(seen.value("process_open_fds")).isStrictlyBetween(3.0, seen.value("process_max_fds"));
        assertThat(seen.value("jvm_threads_current")).isPositive();
    }

    @Test
    void aTokenSeesOnlyWhatItMayReadAndAScrapeMakesNoLake() throws Exception {
        String root = "an-admin-token-that-is-long-enough-for-sq";
        try (NodeProcess locked = new NodeProcess(folder, "locked")
                .with(Map.of("SQ_ADMIN_TOKEN", root))
                .start()) {
            Function<String, String> sq = line -> Run.sq(
                            Map.of("SQ_SERVER", locked.address(), "SQ_TOKEN", root),
                            "m\n".getBytes(UTF_8),
                            line.split(" "))
                    .succeeded()
                    .strip();
            Project project = new Project(folder.resolve("locked-project"), locked.address())
                    .write("sq.yaml", """
                            topics: [{name: open-a}, {name: open-b}, {name: secret}]
                            transforms:
                              - {name: open-copy, from: open-a, to: open-b, script: copy.rhai}
                              - {name: secret-copy, from: secret, to: open-b, script: copy.rhai}
                            """)
                    .write("copy.rhai", "fn transform(msg) { msg }");
            var _ = sq.apply("apply " + project.folder());
            for (String topic : List.of("open-a", "secret")) {
                var _ = sq.apply("publish " + topic);
                var _ = sq.apply("group reset open-group --to earliest --topic " + topic);
                var _ = sq.apply("group reset secret-group --to earliest --topic " + topic);
            }
            String token = sq.apply("token create watcher --read topic:open --read group:open --write topic:secret");

            assertThat(Scrape.of(locked).text())
                    .contains("topic=\"secret\"", "secret-group", "secret-copy")
                    .doesNotContain("sq_lake_");
            assertThat(locked.data().resolve("@lake")).doesNotExist();
            assertThat(Scrape.of(locked, token).text())
                    .contains(
                            "sq_published_messages_total{topic=\"open-a\"} 1",
                            "open-group",
                            "open-copy",
                            "sq_partitions_leaderless")
                    .doesNotContain("secret", "_sq.");
            assertThat(Scrape.get(locked, "/metrics", null).statusCode()).isEqualTo(401);
            assertThat(Scrape.get(locked, "/livez", null).statusCode()).isEqualTo(200);
            Scrape.awaitStatus(locked, "/readyz", 200);
        }
    }

    @Test
    @Tag("interop")
    void promtoolAcceptsTheMetricsAndTheAlertsWhichTheManualAllExplains() throws Exception {
        applyPipeline();
        registerSchema();
        publish(node.address(), "events", Collections.nCopies(100, "x".repeat(1000)));
        Fixtures.readAll(node.address(), "events");
        admin.resetGroup("a \"grüppe\" \\", "events", From.earliest());
        Scrape all = Scrape.when(node, "sq_tiering_compression_ratio", ratio -> ratio > 1);
        Path text = Files.writeString(folder.resolve("metrics.txt"), all.text());

        Run.program(Map.of(), "sh", "-c", "promtool check metrics < \"$0\"", text)
                .succeeded();
        Run.program(Map.of(), "promtool", "check", "rules", ALERTS).succeeded();
        Run.program(Map.of(), "promtool", "test", "rules", ALERTS.resolveSibling("alerts.test.yml"))
                .succeeded();

        Set<String> served = found("# TYPE (\\w+)", all.text());
        // A single node has no followers.
        served.add("sq_replica_lag_messages");
        // Nor has a broker any jobs of the lake. The test that starts a worker sees this series.
        served.add("sq_lake_worker_held_up_jobs");
        String manual = Files.readString(Fixtures.ROOT.resolve("docs/operations.md"));
        assertThat(found("\\b((?:sq|jvm|process)_\\w+?)(?:_bucket)?\\b", Files.readString(ALERTS)))
                .isSubsetOf(served);
        assertThat(found("`((?:sq|jvm|process)_\\w+)`", manual)).isEqualTo(served);
        assertThat(found("alert: (\\w+)", Files.readString(ALERTS)))
                .isEqualTo(found("alertname: (\\w+)", Files.readString(ALERTS.resolveSibling("alerts.test.yml"))))
                .isEqualTo(found("`(Sq[A-Z]\\w+)`", manual));
    }

    private static Set<String> found(String pattern, String text) {
        return Pattern.compile(pattern)
                .matcher(text)
                .results()
                .map(match -> match.group(1))
                .collect(Collectors.toCollection(TreeSet::new));
    }
}
