package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.Fixtures.numbers;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonParser;
import dev.sq.client.Admin;
import dev.sq.client.Compression;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.testkit.EmbeddedSq;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.AdminClient;
import org.apache.kafka.common.Uuid;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Kafka itself, its tools, and clients in other languages. */
@Tag("interop")
class KafkaInteropTest {
    @TempDir
    Path folder;

    private final List<Process> started = new ArrayList<>();

    @AfterEach
    void kill() {
        started.forEach(process -> process.destroyForcibly().onExit().join());
    }

    private Process java(Path output, String... arguments) throws IOException {
        List<String> command = new ArrayList<>(List.of(
                System.getProperty("java.home") + "/bin/java",
                "-Xmx400m",
                "-XX:TieredStopAtLevel=1",
                "-cp",
                System.getProperty("java.class.path")));
        command.addAll(List.of(arguments));
        started.add(Run.builder(Map.of(), command)
                .redirectOutput(output.toFile())
                .redirectError(Path.of("target", output.getFileName() + ".err").toFile())
                .start());
        return started.getLast();
    }

    @Test
    void theTranscriptIsWhatKafkaAnswers() throws Exception {
        String address = Fixtures.freeAddress();
        String settings = Files.writeString(folder.resolve("kafka.properties"), """
                process.roles=broker,controller
                node.id=1
                controller.quorum.voters=1@%2$s
                listeners=PLAINTEXT://%1$s,CONTROLLER://%2$s
                controller.listener.names=CONTROLLER
                log.dirs=%3$s
                offsets.topic.replication.factor=1
                offsets.topic.num.partitions=1
                group.initial.rebalance.delay.ms=0
                """.formatted(
                                address, Fixtures.freeAddress(), folder.resolve("data")))
                .toString();
        assertThat(java(
                                folder.resolve("format"),
                                "kafka.tools.StorageTool",
                                "format",
                                "--cluster-id=" + Uuid.randomUuid(),
                                "--config",
                                settings)
                        .waitFor())
                .isZero();
        java(folder.resolve("kafka"), "kafka.Kafka", settings);
        try (AdminClient admin = AdminClient.create(Map.of("bootstrap.servers", address))) {
            await().until(() -> admin.describeCluster().nodes().get().size() == 1);
        }

        List<String> answers = KafkaScript.run(address);
        Files.write(Path.of("target/kafka-transcript.txt"), answers);

        assertThat(answers).containsExactlyElementsOf(Files.readAllLines(KafkaScript.TRANSCRIPT));
    }

    @ParameterizedTest
    @ValueSource(strings = {"none", "gzip", "snappy", "lz4", "zstd"})
    void kcatProducesAndConsumes(String codec) throws Exception {
        Path input = Files.write(folder.resolve("input"), numbers(0, 3000));
        try (EmbeddedSq sq = new EmbeddedSq().start()) {
            Run produced = Run.program(
                    Map.of(),
                    "kcat",
                    "-b",
                    sq.kafkaAddress(),
                    "-P",
                    "-t",
                    "t",
                    "-z",
                    codec,
                    "-X",
                    "enable.idempotence=true",
                    "-d",
                    "msg",
                    "-l",
                    input);

            assertThat(produced.succeeded() + produced.err())
                    .contains(codec.equals("none") ? "uncompressed)" : codec + ")");
            assertThat(Run.program(Map.of(), "kcat", "-b", sq.kafkaAddress(), "-G", "g", "-o", "beginning", "-e", "t")
                            .succeeded()
                            .lines())
                    .isEqualTo(numbers(0, 3000));
            assertThat(Run.program(Map.of(), "kcat", "-b", sq.kafkaAddress(), "-C", "-t", "t", "-o", "-2", "-e")
                            .succeeded()
                            .lines())
                    .isEqualTo(numbers(2998, 3000));
        }
    }

    /** The SDK frames its codecs itself, and its batches name their producer in a way that Kafka's never do. */
    @ParameterizedTest
    @EnumSource
    void kcatReadsTheSdksBatches(Compression codec) throws Exception {
        List<String> values =
                numbers(0, 3000).stream().map("the number is "::concat).toList();
        try (EmbeddedSq sq = new EmbeddedSq().start()) {
            try (Producer producer =
                    Producer.builder(sq.address()).compression(codec).connect()) {
                values.stream()
                        .map(value -> producer.sendAsync(ProducerMessage.of("t", value)))
                        .toList()
                        .forEach(CompletableFuture::join);
            }

            assertThat(Run.program(
                                    Map.of(),
                                    "kcat",
                                    "-b",
                                    sq.kafkaAddress(),
                                    "-C",
                                    "-t",
                                    "t",
                                    "-o",
                                    "7",
                                    "-e",
                                    "-X",
                                    "check.crcs=true")
                            .succeeded()
                            .lines())
                    .isEqualTo(values.subList(7, 3000));
        }
    }

    /** Each script creates a topic, produces, consumes in a group, commits, and prints what it saw. */
    @ParameterizedTest
    @CsvSource({
        "/usr/bin/python3,src/test/python/with_kafka_python.py",
        "/usr/bin/python3,src/test/python/with_confluent_kafka.py",
        "node,src/test/node/with-kafkajs.js"
    })
    void aClientInAnotherLanguageWorks(String interpreter, String script) throws Exception {
        try (EmbeddedSq sq = new EmbeddedSq().start()) {
            assertThat(Run.program(Map.of(), interpreter, script, sq.kafkaAddress())
                            .succeeded()
                            .lines())
                    .containsExactly(
                            "partitions 2",
                            "0 key first 1000 h=v",
                            "1 null null 2000",
                            "committed 2",
                            "retention 60000");
            assertThat(Fixtures.valuesOf(Fixtures.readAll(sq.address(), "t"))).containsExactly("first", null);
        }
    }

    @Test
    void kafkasVerifiableClientsLoseAndRepeatNothingThroughLeaderKills() throws Exception {
        try (NodeProcess one = new NodeProcess(folder, "node-1");
                NodeProcess two = new NodeProcess(folder, "node-2");
                NodeProcess three = new NodeProcess(folder, "node-3")) {
            List<NodeProcess> nodes = List.of(one, two, three);
            Function<String, String> all =
                    setting -> nodes.stream().map(node -> node.setting(setting)).collect(Collectors.joining(","));
            for (NodeProcess node : nodes) {
                node.with(Map.of("SQ_SEEDS", all.apply("SQ_HOST"))).launch();
            }
            nodes.forEach(NodeProcess::awaitReady);
            Path produced = folder.resolve("produced");
            Path consumed = folder.resolve("consumed");
            String retrying = Files.writeString(
                            folder.resolve("producer.properties"), "enable.idempotence=true\nretries=2147483647\n")
                    .toString();
            try (Admin admin = Admin.connect(all.apply("SQ_HOST"))) {
                admin.createTopic("t", 3);
                java(
                        consumed,
                        "org.apache.kafka.tools.VerifiableConsumer",
                        "--bootstrap-server",
                        all.apply("SQ_KAFKA_HOST"),
                        "--topic",
                        "t",
                        "--group-id",
                        "g",
                        "--verbose");
                Process producer = java(
                        produced,
                        "org.apache.kafka.tools.VerifiableProducer",
                        "--bootstrap-server",
                        all.apply("SQ_KAFKA_HOST"),
                        "--topic",
                        "t",
                        "--throughput",
                        "1000",
                        "--repeating-keys",
                        "10",
                        "--command-config",
                        retrying);
                // Each node leads a partition, and one of them also coordinates the group.
                for (NodeProcess node : nodes) {
                    awaitMore(consumed);
                    node.kill();
                    awaitMore(consumed);
                    node.start();
                    await().ignoreExceptions()
                            .until(() -> admin.describeTopic("t").getPartitionsList().stream()
                                    .allMatch(each -> each.getInSyncReplicasCount() == 3));
                }
                producer.destroy();
                producer.waitFor();
            }

            List<String> acknowledged = events(produced, "producer_send_success");
            await().pollInterval(Duration.ofMillis(500))
                    .until(() -> events(consumed, "record_data").size() >= acknowledged.size());
            assertThat(events(produced, "producer_send_error")).isEmpty();
            assertThat(events(consumed, "record_data").stream()
                            .sorted()
                            .toList()
                            .equals(acknowledged.stream().sorted().toList()))
                    .as("the same records, each once")
                    .isTrue();
            assertThat(Fixtures.readAll(all.apply("SQ_HOST"), "t").size()).isEqualTo(acknowledged.size());
        }
    }

    private static void awaitMore(Path output) throws IOException {
        long before = Files.size(output);
        await().until(() -> Files.size(output) > before + 300_000);
    }

    private static List<String> events(Path output, String name) throws IOException {
        return Files.readAllLines(output).stream()
                .filter(line -> line.contains('"' + name + '"') && line.endsWith("}"))
                .map(line -> JsonParser.parseString(line).getAsJsonObject())
                .map(event -> event.get("partition") + "/" + event.get("offset") + "/" + event.get("value"))
                .toList();
    }
}
