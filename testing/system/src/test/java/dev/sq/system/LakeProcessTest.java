package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.LakeUser.USER;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.workers.Workers;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

@Tag("interop")
class LakeProcessTest {
    private static final int PARTITIONS = 4;

    @TempDir
    Path folder;

    private final List<NodeProcess> nodes = new ArrayList<>();
    private final List<NodeProcess> workers = new ArrayList<>();
    private final AtomicInteger sent = new AtomicInteger();
    private LakeUser lake;

    @AfterEach
    void kill() {
        workers.forEach(NodeProcess::close);
        nodes.forEach(NodeProcess::close);
    }

    private void start() throws Exception {
        IntStream.rangeClosed(1, 3).forEach(number -> nodes.add(new NodeProcess(folder, "node-" + number)));
        String servers = nodes.stream().map(NodeProcess::address).collect(Collectors.joining(","));
        for (NodeProcess node : nodes) {
            node.with(Map.of("SQ_SEEDS", servers, "SQ_ROLES", "broker")).launch();
        }
        nodes.forEach(NodeProcess::awaitReady);
        for (String name : List.of("worker-a", "worker-b")) {
            workers.add(new NodeProcess(folder, name)
                    .with(LakeUser.QUICK)
                    .with(Map.of("SQ_LAKE_COMMIT_INTERVAL", "300ms", "SQ_LAKE_UPKEEP_INTERVAL", "3s"))
                    .with(Map.of(
                            "SQ_ROLES", "lake", "SQ_SERVER", servers, "SQ_LAKE_STORE", "file://" + folder + "/store"))
                    .launch());
        }
        workers.forEach(NodeProcess::awaitReady);
        lake = new LakeUser(folder, servers);
        lake.sq("topic", "create", "events", "--partitions", "" + PARTITIONS).succeeded();
        lake.register("known", "u.capnp", USER).succeeded();
    }

    /** Until all that has been sent by now is in some table, as this worker sees it. */
    private void awaitProgress(NodeProcess worker) {
        int target = sent.get();
        LakeUser asking = lake.with("SQ_HTTP_SERVER", worker.setting("SQ_HTTP_HOST"));
        await().pollInterval(Duration.ofMillis(300))
                .untilAsserted(() -> assertThat(asking.status().getAsJsonArray("tables").asList().stream()
                                .mapToLong(table ->
                                        table.getAsJsonObject().get("rows").getAsLong())
                                .sum())
                        .isGreaterThan(target));
    }

    @Test
    void largeEventsInSeveralTopicsFitASmallHeap() throws Exception {
        NodeProcess node = new NodeProcess(folder, "node-1").with(Map.of("SQ_LAKE_UPKEEP_INTERVAL", "4s"));
        nodes.add(node.start());
        lake = new LakeUser(folder, node.address());
        List<String> topics = List.of("a", "b", "c", "d");
        byte[] large = new byte[1000 * 1000];
        try (Producer producer = Producer.connect(node.address())) {
            for (String topic : topics) {
                Fixtures.publish(node.address(), topic, Fixtures.numbers(0, 1500));
                IntStream.range(0, 80).forEach(_ -> producer.send(ProducerMessage.of(topic, large)));
            }
        }
        lake.apply("lake: {topics: " + topics + "}").succeeded();
        lake.sq("lake", "compact").succeeded();

        assertThat(lake.value("SELECT count(*) FROM _errors")).isEqualTo("" + 4 * 1580);
    }

    @Test
    void oneEventOnEachDayOfTenYearsLandsBetweenQuickSweeps() throws Exception {
        NodeProcess node = new NodeProcess(folder, "node-1").with(LakeUser.QUICK);
        nodes.add(node.start());
        lake = new LakeUser(folder, node.address());
        lake.register("daily", "d.capnp", "struct Event { n @0 :Int32; }").succeeded();

        lake.publish(IntStream.range(0, 3650)
                .mapToObj(day -> LakeUser.envelope(
                        "daily", Instant.EPOCH.plus(Duration.ofDays(day)).toString(), "{'n':" + day + "}")));

        await().atMost(Duration.ofMinutes(2))
                .pollInterval(Duration.ofSeconds(1))
                .until(() -> Scrape.of(node).series().getOrDefault("sq_lake_lag_messages{topic=\"events\"}", 1.0) == 0);
        assertThat(lake.statusOf("daily").get("rows").getAsLong()).isEqualTo(3650);
    }

    @Test
    void messagesThatASmallHeapCannotHoldAreFailedEventsUntilALargerOneTakesThem() throws Exception {
        String large = "-Xmx3g -XX:TieredStopAtLevel=1";
        NodeProcess node = new NodeProcess(folder, "node-1");
        String small = node.setting("SQ_JAVA_OPTS");
        nodes.add(node.with(Map.of("SQ_JAVA_OPTS", large, "SQ_MAX_MESSAGE_BYTES", "32MiB", "SQ_ROLES", "broker"))
                .start());
        lake = new LakeUser(folder, node.address());
        lake.register(
                        "e",
                        "e.json",
                        "{'type':'object','properties':{'text':{'type':'string'},'ids':{'type':'array','x-pii':'tokenize','items':{'type':'integer'}}}}"
                                .replace('\'', '"'))
                .succeeded();
        try (Producer producer = Producer.connect(node.address())) {
            for (String content : List.of(
                    "{'text':'a','unknown':'" + "x".repeat((32 << 20) - 1000) + "'}",
                    "{'ids':" + IntStream.range(0, 120_000).boxed().toList() + "}",
                    "{'ids':[" + "1,".repeat(500_000) + "1]}",
                    "{'text':'last'}")) {
                producer.send(ProducerMessage.of("events", LakeUser.envelope("e", "2026-03-01T00:00:00Z", content)));
            }
        }
        node.stopGracefully();

        node.with(LakeUser.QUICK)
                .with(Map.of("SQ_JAVA_OPTS", small, "SQ_MAX_MESSAGE_BYTES", "1MiB", "SQ_ROLES", "broker,lake"))
                .start();

        lake.awaitCaughtUp();
        assertThat(lake.rows("SELECT _offset FROM _errors WHERE reason LIKE '%memory holds%' ORDER BY 1"))
                .containsExactly("0", "1", "2");
        assertThat(lake.rows("SELECT text FROM e")).containsExactly("last");
        assertThat(node.log()).doesNotContain("OutOfMemoryError", "heap ran out");

        node.stopGracefully();
        node.with(Map.of("SQ_JAVA_OPTS", large)).start();

        assertThat(lake.sq("lake", "backfill").succeeded()).contains("moved: 2, still failing: 1");
    }

    @Test
    void fortyTopicsThatAllGetLargeEventsAtOnceFitASmallHeap() throws Exception {
        NodeProcess node = new NodeProcess(folder, "node-1");
        nodes.add(node.start());
        lake = new LakeUser(folder, node.address());
        List<String> topics =
                IntStream.range(0, 40).mapToObj(number -> "t" + number).toList();
        byte[] large = new byte[1000 * 1000];
        try (Producer producer = Producer.connect(node.address())) {
            topics.forEach(
                    topic -> IntStream.range(0, 3).forEach(_ -> producer.send(ProducerMessage.of(topic, large))));
        }

        lake.apply("lake: {topics: " + topics + "}").succeeded();

        await().atMost(Duration.ofMinutes(2))
                .pollInterval(Duration.ofSeconds(1))
                .until(() -> lake.statusOf("_errors").get("rows").getAsLong() == 120);
        assertThat(node.log()).doesNotContain("OutOfMemoryError", "heap ran out");
    }

    @Test
    @Timeout(300)
    void eachEventLandsOnceThroughKillsAPauseFailoverARewriteAndABackfill() throws Exception {
        start();
        NodeProcess a = workers.get(0);
        NodeProcess b = workers.get(1);
        try (Workers load = Workers.unlimited();
                Producer producer = Producer.builder(lake.environment().get("SQ_SERVER"))
                        .timeout(Fixtures.PATIENCE)
                        .connect()) {
            load.add(token -> {
                while (!token.await(Duration.ofMillis(20))) {
                    producer.sendBatch(IntStream.range(sent.get(), sent.get() + 20)
                            .mapToObj(n -> ProducerMessage.of("events", LakeUser.user(n % 5 == 0 ? "late" : "known", n))
                                    .withPartition(n % PARTITIONS))
                            .toList());
                    sent.addAndGet(20);
                }
            });
            await().untilAsserted(() ->
                    assertThat(lake.status().getAsJsonArray("workers")).hasSize(2));
            awaitProgress(a);

            a.kill();
            a.start();
            awaitProgress(a);

            b.signal("STOP");
            await().untilAsserted(() -> assertThat(lake.with("SQ_HTTP_SERVER", a.setting("SQ_HTTP_HOST"))
                            .status()
                            .getAsJsonArray("workers"))
                    .hasSize(1));
            lake.register("known", "u.capnp", USER.replace("city @3 :Text", "city @3 :Text $Metadata.hash.hmac"))
                    .succeeded();
            awaitProgress(a);
            b.signal("CONT");

            String leader = lake.sq("topic", "describe", "events", "--json")
                    .json()
                    .getAsJsonArray("partitions")
                    .get(0)
                    .getAsJsonObject()
                    .get("leader")
                    .getAsString();
            nodes.get(Integer.parseInt(leader.substring("node-".length())) - 1).kill();
            awaitProgress(b);
            a.kill();
            awaitProgress(b);
            load.cancel();
            load.await();
        }
        lake.register("late", "u.capnp", USER.replace("city @3 :Text", "city @3 :Text $Metadata.drop"))
                .succeeded();
        lake.sq("lake", "backfill").succeeded();

        assertThat(lake.rows("SELECT count(*), count(DISTINCT userId), count(DISTINCT (_partition, _offset))"
                        + " FROM (SELECT * FROM known UNION ALL BY NAME SELECT * FROM late)"))
                .containsExactly("%1$d,%1$d,%1$d".formatted(sent.get()));
        assertThat(lake.rows("SELECT (SELECT count(*) FROM _errors), count(*) FROM known WHERE city IS NULL"))
                .containsExactly("0,0");
        await().pollInterval(Duration.ofSeconds(1))
                .untilAsserted(() -> assertThat(DecodedFiles.under(folder.resolve("store")))
                        .contains("subject-1")
                        .doesNotContain("City-", "@example.com", "Name-"));
    }
}
