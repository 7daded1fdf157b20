package dev.sq.system;

import static dev.sq.system.Crowd.MIB;
import static dev.sq.system.Crowd.together;
import static dev.sq.system.Fixtures.await;
import static dev.sq.system.Fixtures.take;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Consumer;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.internal.record.Codec;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.kafka.common.compress.Compression;
import org.apache.kafka.common.message.ProduceResponseData;
import org.apache.kafka.common.record.internal.MemoryRecords;
import org.apache.kafka.common.record.internal.SimpleRecord;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Crowds of clients, each within the documented limits, on a node with a small heap. */
@Tag("interop")
class SmallHeapTest {
    private static final String TOPIC = "large";
    private static final String ALL_ROLES = "broker,pipeline,lake";

    @TempDir
    Path folder;

    private NodeProcess node;
    private Crowd crowd;
    private RawClient admin;

    @BeforeEach
    void prepare() {
        node = new NodeProcess(folder, "a").with(Map.of("SQ_ROLES", "broker"));
        crowd = new Crowd(node);
        admin = crowd.open(new RawClient(node.address()));
    }

    @AfterEach
    void theNodeIsWell() throws Exception {
        try {
            crowd.close();
            assertThat(node.log()).doesNotContain("OutOfMemoryError", "OutOfDirectMemoryError", "heap ran out", "LEAK");
            node.stopGracefully();
        } finally {
            node.close();
        }
    }

    @Test
    void grpcPublishersOfTheLargestBatchesTakeTurns() throws Exception {
        start(128);
        admin.create(TOPIC, 1);

        int published = crowd.publishLargestBatches(TOPIC, 24);
        together(40, () -> producer().send(ProducerMessage.of(TOPIC, new byte[MIB])));

        assertThat(end(TOPIC)).isEqualTo(published + 40);
    }

    @Test
    void grpcSubscribersThatStopReadingGiveWayToOneThatReads() throws Exception {
        start(128);
        fill(1, 12, MIB);

        crowd.subscribeAndNeverRead(TOPIC, 80);

        assertThat(consume(12)).isEqualTo(12);
    }

    @ParameterizedTest
    @ValueSource(strings = {"1", "2"})
    void grpcBatchesThatExpandTakeTurnsOnTheSmallestHeap(String format) throws Exception {
        node.with(Map.of("SQ_SEGMENT_FORMAT", format));
        start(64);
        admin.create(TOPIC, 1);

        int published = crowd.publishExpandingBatches(TOPIC, Codec.LZ4, 8)
                + crowd.publishExpandingBatches(TOPIC, Codec.ZSTD, 8);

        assertThat(end(TOPIC)).isEqualTo(published);
    }

    @Test
    void aStoredPieceThatExpandsBeyondTheHeapIsConvertedForACrowd() throws Exception {
        start(64);
        admin.create(TOPIC, 1);
        int published = crowd.publishExpandingBatches(TOPIC, Codec.ZSTD, 12);
        crowd.subscribeAndNeverRead(TOPIC, 30);
        crowd.tailAndNeverRead(TOPIC, 4);

        assertThat(together(4, () -> crowd.readAsMessages(TOPIC, published))).containsOnly(12 * 7L * MIB);
        assertThat(consume(published)).isEqualTo(published);
    }

    @ParameterizedTest
    @ValueSource(strings = {"1", "2"})
    void kafkaBatchesThatExpandTakeTurns(String format) throws Exception {
        node.with(Map.of("SQ_SEGMENT_FORMAT", format));
        start(128);
        admin.create(TOPIC, 3);

        assertThat(crowd.produceExpandingBatches(TOPIC, 16)).isPositive();
    }

    @Test
    void kafkaClientsThatAreTooOldForZstdHaveItExpandedInPieces() throws Exception {
        start(64);
        admin.create(TOPIC, 3);
        assertThat(crowd.produceExpandingBatches(TOPIC, 16)).isEqualTo(48);

        assertThat(together(40, () -> crowd.fetch(TOPIC, 3, 9, 8 * MIB)))
                .allMatch(bytes -> bytes > MIB && bytes < 6 * MIB);
    }

    @Test
    void kafkaFetchesOfMessagesAtTheLimitTakeTurns() throws Exception {
        start(128);
        fill(40, 1, MIB);

        assertThat(together(200, () -> crowd.fetch(TOPIC, 40))).allMatch(bytes -> bytes > MIB);
    }

    @Test
    void theSmallestHeapShipsTheLargestBatchesOfManyPartitions() throws Exception {
        int partitions = 8;
        start(128);
        admin.create(TOPIC, partitions);
        for (int each = 0; each < 2 * partitions; each++) {
            admin.data.publish(Crowd.batch(TOPIC, each % partitions, 7, MIB));
        }
        node.stopGracefully();
        node.with(Map.of("SQ_OBJECT_STORE", folder.resolve("store").toUri().toString(), "SQ_SEGMENT_AGE", "1ms"));

        start(64);

        await().until(() -> node.log().contains("OutOfMemoryError")
                || node.log()
                                .lines()
                                .filter(line -> line.contains("/0-13.sqseg"))
                                .count()
                        == partitions);
    }

    @Test
    void httpBodiesPagesAndTailsTakeTurns() throws Exception {
        start(128);
        fill(1, 8, MIB);
        crowd.tailAndNeverRead(TOPIC, 32);
        String emptyObjects = "{\"messages\":[" + "{},".repeat(MIB / 3 - 10) + "{}]}";

        assertThat(together(40, () -> crowd.post("/v1/topics/" + TOPIC + "/messages?format=json", emptyObjects)))
                .contains(400)
                .isSubsetOf(400, 429);
        together(8, () -> await().until(() -> crowd.readPage(TOPIC), status -> status == 200));
    }

    @Test
    void messagesFromWhenTheLimitWasHigherAreServed() throws Exception {
        node.with(Map.of("SQ_MAX_MESSAGE_BYTES", "16MiB"));
        start(1024);
        fill(1, 2, 16 * MIB);
        node.stopGracefully();
        node.with(Map.of("SQ_MAX_MESSAGE_BYTES", "1MiB"));
        start(192);

        assertThat(together(12, () -> consume(2))).containsOnly(2);
        assertThat(together(12, () -> crowd.fetch(TOPIC, 1))).allMatch(bytes -> bytes > 16 * MIB);
        assertThat(together(8, () -> crowd.readPage(TOPIC))).contains(413).isSubsetOf(413, 429);
    }

    @Test
    void aLimitThatTheHeapCannotCarryIsRefusedAndTheAdvisedHeapCarriesIt() throws Exception {
        node.with(heap(256)).with(Map.of("SQ_MAX_MESSAGE_BYTES", "32MiB")).launch();
        assertThat(node.awaitExit()).isEqualTo(2);
        assertThat(node.log().lines()).singleElement().asString().contains("SQ_MAX_MESSAGE_BYTES", "-Xmx512m");

        node.with(Map.of("SQ_OBJECT_STORE", folder.resolve("store").toUri().toString()));
        start(512);
        admin.create(TOPIC, 1);
        byte[] value = new byte[32 * MIB];
        new Random(1).nextBytes(value);
        MemoryRecords records = MemoryRecords.withRecords(Compression.lz4().build(), new SimpleRecord(0, value));

        assertThat(together(3, () -> {
                    producer().send(ProducerMessage.of(TOPIC, value));
                    crowd.kafka().call(RawKafka.produce(TOPIC, 0, -1, records), 9, ProduceResponseData.class);
                    consume(1);
                    return crowd.fetch(TOPIC, 1);
                }))
                .allMatch(bytes -> bytes > value.length);
        await().until(() -> crowd.readPage(TOPIC) == 200);
    }

    @Test
    void workersSetAsideTheLargestMessageOnceTheLimitIsLowered() throws Exception {
        node.with(Map.of("SQ_MAX_MESSAGE_BYTES", "32MiB"));
        start(512);
        admin.create("events", 2);
        publishEvents(1, 32 * MIB - 1000);
        publishEvents(1, 10);
        node.stopGracefully();
        node.with(Map.of("SQ_MAX_MESSAGE_BYTES", "1MiB", "SQ_ROLES", ALL_ROLES));
        start(256);
        admin.channel.resetConnectBackoff();

        LakeUser lake = transformsAndATable(3);

        await().until(() -> end("out") == 3);
        assertThat(end("t0.dead-letters")).isEqualTo(1);
        lake.awaitRows("SELECT count(*) FROM _errors WHERE _offset = 0", "1");
    }

    @Test
    void aCrowdReadsTheLargestBatchesThroughAnyNode() throws Exception {
        try (NodeProcess b = new NodeProcess(folder, "b");
                NodeProcess c = new NodeProcess(folder, "c");
                Crowd atB = new Crowd(b);
                Crowd atC = new Crowd(c)) {
            startClusterWith(b, c);
            admin.create(TOPIC, 1);
            int published = crowd.publishLargestBatches(TOPIC, 2);

            together(List.of(crowd, atB, atC).stream()
                    .<Callable<Object>>map(each -> () -> {
                        each.subscribeAndNeverRead(TOPIC, 30);
                        assertThat(each.readAsMessages(TOPIC, published)).isEqualTo((long) published * MIB);
                        return 0;
                    })
                    .toList());

            assertThat(b.log() + c.log()).doesNotContain("OutOfMemoryError", "LEAK");
        }
    }

    @Test
    void aClusterOfSmallHeapsCarriesACrowdThroughAnyNode() throws Exception {
        try (NodeProcess b = new NodeProcess(folder, "b");
                NodeProcess c = new NodeProcess(folder, "c");
                Crowd atB = new Crowd(b);
                Crowd atC = new Crowd(c)) {
            startClusterWith(b, c);
            fill(1, 8, MIB);
            together(List.<Callable<Object>>of(
                    () -> crowd.publishLargestBatches(TOPIC, 4),
                    () -> atB.publishLargestBatches(TOPIC, 4),
                    () -> atC.publishLargestBatches(TOPIC, 4),
                    () -> {
                        for (Crowd each : List.of(crowd, atB, atC)) {
                            each.subscribeAndNeverRead(TOPIC, 60);
                        }
                        return 0;
                    }));
            assertThat(consume(8 + 7)).isGreaterThanOrEqualTo(8 + 7);
            assertThat(b.log() + c.log()).doesNotContain("OutOfMemoryError", "LEAK");
        }
    }

    @Test
    void theSmallestHeapTakesTheLargestBatchesBesideItsWorkers() throws Exception {
        node.with(Map.of("SQ_ROLES", ALL_ROLES));
        start(64);
        LakeUser lake = transformsAndATable(1);
        publishEvents(2, 500_000);

        int published = crowd.publishLargestBatches(TOPIC, 4);
        assertThat(end(TOPIC)).isEqualTo(published);
        int produced = 7 * Math.toIntExact(crowd.produceExpandingBatches(TOPIC, 4));
        assertThat(produced).isPositive();

        assertThat(consume(published + produced)).isEqualTo(published + produced);
        await().until(() -> end("out") == 2);
        lake.awaitRows("SELECT count(*) FROM known", "2");
    }

    @Test
    void transformsTheLakeAndClientsShareOneSmallHeap() throws Exception {
        node.with(Map.of("SQ_ROLES", ALL_ROLES));
        start(256);
        LakeUser lake = transformsAndATable(50);
        publishEvents(4, 1_000_000);
        crowd.subscribeAndNeverRead("events", 100);
        crowd.tailAndNeverRead("events", 32);
        String hoard = """
                {"script": "fn transform(msg) { let all = []; loop { all.push(blob(100000)); } }",
                 "messages": [{"value": "1"}]}""";

        together(List.<Callable<Object>>of(
                () -> crowd.publishLargestBatches(TOPIC, 12),
                () -> crowd.produceExpandingBatches(TOPIC, 6),
                () -> together(50, () -> crowd.fetch("events", 2)),
                () -> together(8, () -> crowd.readPage("events")),
                () -> together(8, () -> crowd.post("/v1/scripts/try", hoard))));

        await().atMost(Duration.ofMinutes(2))
                .pollInterval(Duration.ofMillis(250))
                .until(() -> end("out") == 50 * 4);
        lake.awaitRows("SELECT count(*) FROM known", "4");
    }

    private LakeUser transformsAndATable(int transforms) throws IOException {
        LakeUser lake = new LakeUser(folder, node.address());
        admin.create(TOPIC, 3);
        new Project(folder.resolve("project"), node.address())
                .write("t.rhai", "fn transform(msg) { msg }")
                .write(
                        "sq.yaml",
                        IntStream.range(0, transforms)
                                .mapToObj("  - {name: t%d, from: events, to: out, script: t.rhai}\n"::formatted)
                                .collect(Collectors.joining(
                                        "", "topics: [{name: events, partitions: 2}, {name: out}]\ntransforms:\n", "")))
                .apply()
                .succeeded();
        lake.register("known", "u.capnp", LakeUser.USER).succeeded();
        return lake;
    }

    private void publishEvents(int count, int bytes) {
        Producer producer = producer();
        String event = LakeUser.envelope("known", "2026-03-01T12:00:00Z", "{'city':'" + "x".repeat(bytes) + "'}");
        for (int number = 0; number < count; number++) {
            producer.send(ProducerMessage.of("events", event).withPartition(number % 2));
        }
    }

    private void startClusterWith(NodeProcess b, NodeProcess c) throws IOException {
        Map<String, String> settings =
                Map.of("SQ_ROLES", "broker", "SQ_SEEDS", node.address() + "," + b.address() + "," + c.address());
        for (NodeProcess each : List.of(node, b, c)) {
            each.with(settings).with(heap(128)).launch();
        }
        List.of(node, b, c).forEach(NodeProcess::awaitReady);
    }

    private void start(int heapMib) throws IOException {
        node.with(heap(heapMib)).start();
    }

    private static Map<String, String> heap(int mib) {
        return Map.of("SQ_JAVA_OPTS", "-Xmx" + mib + "m -XX:TieredStopAtLevel=1");
    }

    private void fill(int partitions, int messages, int bytes) {
        admin.create(TOPIC, partitions);
        for (int each = 0; each < partitions * messages; each++) {
            admin.data.publish(Crowd.batch(TOPIC, each % partitions, 1, bytes));
        }
    }

    private Producer producer() {
        return crowd.open(Producer.connect(node.address()));
    }

    private int consume(int count) {
        return take(crowd.open(Consumer.builder(node.address()).topics(TOPIC).connect()), count)
                .size();
    }

    private long end(String topic) {
        return admin.describe(topic).getPartitions(0).getLatestOffset();
    }
}
