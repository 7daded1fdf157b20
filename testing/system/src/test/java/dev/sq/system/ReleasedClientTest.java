package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.testkit.EmbeddedSq;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Future;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.serialization.StringSerializer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** Programs on the release's SDK, which are its command line and its worker, use a topic of compressed batches. */
@Tag("interop")
class ReleasedClientTest {
    private static final List<String> CODECS = List.of("lz4", "zstd", "gzip", "snappy");

    /** Each batch expands past what the node delivers at once. */
    private static final int BATCH_MESSAGES = 700;

    private static final String PADDING = " ".repeat(1000) + ".";

    private static Release release;

    @TempDir
    Path folder;

    private final EmbeddedSq sq = new EmbeddedSq().with("SQ_ROLES", "broker");
    private final List<String> sent = new ArrayList<>();

    @BeforeAll
    @Timeout(900)
    static void buildTheRelease() throws Exception {
        release = Release.get();
    }

    @BeforeEach
    void publishCompressedBatches() throws Exception {
        sq.start();
        run("topic", "create", "orders", "--partitions", 1);
        for (String codec : CODECS) {
            Map<String, Object> settings = Map.of(
                    "bootstrap.servers",
                    sq.kafkaAddress(),
                    "compression.type",
                    codec,
                    "batch.size",
                    1_000_000,
                    "linger.ms",
                    10_000);
            try (var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
                List<Future<RecordMetadata>> answers = nextValues(BATCH_MESSAGES).stream()
                        .map(value -> producer.send(new ProducerRecord<>("orders", value)))
                        .toList();
                producer.flush();
                for (Future<RecordMetadata> answer : answers) {
                    answer.get();
                }
            }
        }
    }

    @AfterEach
    void stop() {
        sq.close();
    }

    @Test
    void theyPublishAndReadFromAnyOffset() throws Exception {
        Path lines = Files.write(folder.resolve("lines"), nextValues(10));
        run("publish", "orders", "--file", lines);

        assertRead(sent, "--to-end");
        int insideABatch = BATCH_MESSAGES + 123;
        assertRead(sent.subList(insideABatch, sent.size()), "--to-end", "--from", insideABatch);
        assertRead(sent.subList(0, insideABatch), "--group", "billing", "--count", insideABatch);
        assertRead(sent.subList(insideABatch, sent.size()), "--group", "billing", "--to-end");

        sq.stop();
        byte[] segment = Files.readAllBytes(sq.dataFolder().resolve("orders/0/0.wal"));
        assertThat(segment).as("format 2").startsWith('S', 'Q', 'W', 'L', 2, 0);
        assertThat(segment.length).as("compressed").isLessThan(sent.size() * PADDING.length() / 4);
    }

    @Test
    void itsWorkerTransformsEachMessageOnce() throws Exception {
        Path project = Files.createDirectory(folder.resolve("project"));
        Files.writeString(project.resolve("copy.rhai"), "fn transform(msg) { msg }");
        Files.writeString(project.resolve("sq.yaml"), """
                topics: [{name: copies, partitions: 1}]
                transforms: [{name: copy, from: orders, to: copies, script: copy.rhai}]
                """);
        run("apply", project);

        try (NodeProcess _ = new NodeProcess(folder, "worker")
                .from(release.launcher())
                .with(Map.of("SQ_ROLES", "pipeline", "SQ_SERVER", sq.address()))
                .start()) {
            await().pollInterval(Duration.ofMillis(500))
                    .until(() -> Fixtures.readAll(sq.address(), "copies").size() >= sent.size());
        }

        assertSame(Fixtures.valuesOf(Fixtures.readAll(sq.address(), "copies")), sent);
    }

    private List<String> nextValues(int count) {
        List<String> values = IntStream.range(sent.size(), sent.size() + count)
                .mapToObj(number -> number + PADDING)
                .toList();
        sent.addAll(values);
        return values;
    }

    private void assertRead(List<String> expected, Object... flags) throws Exception {
        Object[] command =
                Stream.concat(Stream.of("consume", "orders"), Stream.of(flags)).toArray();
        assertSame(run(command).lines().toList(), expected);
    }

    /** Without the padding, which would bury a difference. */
    private static void assertSame(List<String> actual, List<String> expected) {
        assertThat(actual.stream().map(value -> value.replace(PADDING, "+")).toList())
                .isEqualTo(expected.stream()
                        .map(value -> value.replace(PADDING, "+"))
                        .toList());
    }

    private String run(Object... arguments) throws Exception {
        return release.sq(Map.of("SQ_SERVER", sq.address()), arguments).succeeded();
    }
}
